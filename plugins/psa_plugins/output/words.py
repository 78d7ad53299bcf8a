"""A result in plain words, for the terminal, the pictures and the report."""

from __future__ import annotations

from collections.abc import Sequence

import fem_models as fem

from .records import Record, damper_record

_SUMMARY_MODES = 4


def number(value: float, digits: int = 5) -> str:
    """Without an exponent where an engineer would write none."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e7 else f"{rounded + 0.0:.{digits}g}"


def vector(values: Sequence[float]) -> str:
    largest = max(map(abs, values))
    return "(" + ", ".join(number(x if abs(x) > 1e-9 * largest else 0, 4) for x in values) + ")"


def assignments(values: dict[str, float]) -> str:
    return ", ".join(f"{name} = {number(value, 6)}" for name, value in values.items())


def span(ends: tuple[float, float]) -> str:
    return f"{number(ends[0], 4)} to {number(ends[1], 4)}"


def percent(ratio: float) -> str:
    return f"{number(100 * ratio if abs(ratio) > 1e-12 else 0, 3)} %"


def where(damper: fem.PlacedDamper, result: fem.Result) -> str:
    keys = damper_record(damper, result.mesh)

    def place(prefix: str) -> str | None:
        if prefix + "dof" in keys:
            return f"{'mass' if result.kind == 'chain' else 'DOF'} {keys[prefix + 'dof']}"
        point = vector(keys[prefix + "point"]) if prefix + "point" in keys else None
        if prefix + "node" in keys:
            return f"node {keys[prefix + 'node']}{f' {point}' if point else ''}"
        if result.kind == "beam" and point:
            return f"position {number(keys[prefix + 'point'][0])}"
        return point

    text = f"between {place('')} and {second}" if (second := place("to_")) else f"at {place('')}"
    if damper.direction and result.kind != "beam" and damper.dof is None:
        text += f" along {vector(damper.direction)}"
    return text


def device(damper: fem.PlacedDamper) -> str:
    values = {
        "viscosity": damper.viscosity,
        "stiffness": damper.stiffness,
        "tuned mass": damper.mass,
    }
    return ", ".join(
        f"{name} {number(value)}" for name, value in values.items() if value is not None
    )


def layout(other: fem.Alternative, result: fem.Result) -> str:
    return "; ".join(f"{where(damper, result)}, {device(damper)}" for damper in other.dampers)


def mode_phrase(mode: fem.Mode) -> str:
    if not mode.frequency:
        return f"a mode that does not vibrate (growth rate {number(mode.eigenvalue.real, 4)})"
    return f"a mode at {number(mode.frequency, 4)} Hz with {percent(mode.damping_ratio)} damping"


def stability(result: fem.Result) -> str:
    if result.abscissa < 0:
        return "Robustly stable: every model within the uncertainty is stable."
    if result.spectral_abscissa < -1e-11 * abs(result.point):
        return (
            "Stable as modelled, but not robustly: some model within the uncertainty is unstable."
        )
    return "Not stable, even as modelled: a mode grows, or does not decay."


def established(result: fem.Result) -> str:
    if not result.converged:
        return "Not converged: this is the best point found so far."
    if result.lower_bound is not None:
        subject = "the reduced model" if result.reduction else "the model"
        return (
            f"Certified: for {subject}, no parameters in their ranges give an abscissa below "
            f"{result.lower_bound:.10g} ({result.abscissa - result.lower_bound:.1g} "
            "under this one)."
        )
    if result.guarantee == "global-search":
        return (
            "Global search: a search found nothing better and no point further right, which is "
            "not a proof."
        )
    return "Local: a better design, or a point further right, may exist."


def reduction(result: fem.Result) -> list[str]:
    if (made := result.reduction) is None:
        return []
    error = f"the error on the full model is about {made.error_estimate:.1g}"
    return [f"Reduced from {made.dofs} DOF to {made.basis_size}; {error}."]


def critical_first(modes: Sequence[fem.Mode], count: int) -> list[fem.Mode]:
    return sorted(modes, key=lambda mode: not mode.critical)[:count]


def summary(result: fem.Result) -> str:
    lines = [result.title, ""] if result.title else []
    for name, value in result.parameters.items():
        latitude = (
            f"   (within 1 % of the gain from {span(result.ranges[name])})"
            if name in result.ranges
            else ""
        )
        lines.append(f"{name} = {number(value, 6)}{latitude}")
    for index, damper in enumerate(result.dampers, 1):
        lines.append(f"Damper {index} {where(damper, result)}: {device(damper)}")
    columns = (
        {"without dampers": result.baseline, "with dampers": result}
        if result.dampers
        else {"": result}
    )
    lines += [
        "",
        *([" " * 24 + "".join(f"{name:>18}" for name in columns)] if result.dampers else []),
    ]
    for label, key in (
        ("pseudospectral abscissa", "abscissa"),
        ("spectral abscissa", "spectral_abscissa"),
    ):
        lines.append(f"{label:24}" + "".join(f"{getattr(c, key):18.8g}" for c in columns.values()))
    if result.cases:
        lines += ["", f"Decided by {assignments(result.worst_case)}, among:"]
        lines += [f"  {assignments(case.values)}: {case.abscissa:.8g}" for case in result.cases]
    lines += ["", f"{'frequency':>14}{'damping ratio':>16}{'growth rate':>14}"]
    for index, mode in enumerate(result.modes):
        if index < _SUMMARY_MODES or mode.critical or mode.damping_ratio < -1e-9:
            lines.append(
                f"{number(mode.frequency, 6):>14}{percent(mode.damping_ratio):>16}"
                f"{number(mode.eigenvalue.real):>14}{'   critical' if mode.critical else ''}"
            )
    if result.runners_up:
        lines += [
            "",
            "Runners-up:",
            *(f"  {o.abscissa:14.8g}  {layout(o, result)}" for o in result.runners_up),
        ]
    lines += ["", stability(result), established(result)]
    lines += reduction(result)
    lines += [f"Warning: {warning}" for warning in result.warnings]
    return "\n".join([*lines, f"Solved in {result.seconds:.2f} s."])


def modes_summary(modes: fem.UndampedModes) -> str:
    lines = [f"{'mode':>6}{'frequency':>16}"]
    lines += [f"{index:6}{frequency:16.7g}" for index, frequency in enumerate(modes.frequencies, 1)]
    lines.append(f"Rigid-body modes: {modes.rigid_body_modes}")
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in modes.warnings)])


def threshold_summary(found: fem.Threshold) -> str:
    def line(label: str, value: float | None, frequency: float | None) -> str:
        if value is None or frequency is None:
            return (
                f"{label}: stability is {'not' if found.converged else 'not yet'} lost "
                "in the range."
            )
        return (
            f"{label}: stability is lost at {found.parameter} = {value:.8g}, at frequency "
            f"{number(frequency)}."
        )

    lines = [
        line("As modelled", found.nominal, found.nominal_frequency),
        line("Under the uncertainty", found.robust, found.robust_frequency),
    ]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in found.warnings)])


def sweep_summary(sweep: fem.Sweep) -> str:
    headings = [*sweep.axes, "abscissa", "spectral", "frequency"]
    lines = ["".join(f"{heading:>14}" for heading in headings)]
    for point in sweep.points:
        rightmost = max(point.modes, key=lambda mode: mode.eigenvalue.real, default=None)
        cells = [point.parameters[name] for name in sweep.axes]
        cells += [
            point.abscissa,
            point.spectral_abscissa,
            *([rightmost.frequency] if rightmost else []),
        ]
        lines.append("".join(f"{number(cell, 6):>14}" for cell in cells))
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in sweep.warnings)])


def verify_summary(found: Record) -> str:
    lines = ["No file has changed since it was saved."]
    if found["point_checked"]:
        lines.append("The reported point lies in the pseudospectrum at the reported parameters.")
    if found["cells"]:
        lines.append(
            f"{found['cells']} cells cover the box, and on each the abscissa is at least "
            f"{found['lower_bound']:.10g}."
        )
    else:
        lines.append("The result has no certificate, so no lower bound was checked.")
    return "\n".join(lines)
