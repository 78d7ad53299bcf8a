"""The optimised dampers as an include file for the FE program.

A damper's stroke is a weighted sum of the model's DOF. In general a new node is tied to that sum
by an equation, and the dashpot, spring and tuned mass hang on it; simple cases are written plainly.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

import fem_models as fem
from psa_damping.errors import InputError, suggest

from ..output.atomic import staged
from ..output.words import is_nominal
from ..readers import PathLike

Ids = Iterator[int]


def write_dampers(result: fem.Result, path: PathLike, program: str | None = None) -> None:
    """`program` is by default the one that the model came from."""
    path = Path(path)
    with staged(path.parent) as stage:
        (stage / path.name).write_text(
            damper_deck(result, program), encoding="ascii", errors="replace"
        )


def can_write_back(result: fem.Result) -> bool:
    has_origin = result.mesh is not None and result.mesh.origin is not None
    return has_origin and bool(result.dampers) and all(damper.stroke for damper in result.dampers)


def damper_deck(result: fem.Result, program: str | None = None) -> str:
    if not can_write_back(result):
        raise InputError(
            "The dampers are not on numbered nodes of a deck; read the model from an FE "
            "program's export."
        )
    assert result.mesh is not None and result.mesh.origin is not None
    origin = result.mesh.origin
    program = program or origin.program
    if program not in PROGRAMS:
        raise InputError(f"There is no program '{program}'; {suggest(program, PROGRAMS)}")
    _, mark, usage, write = PROGRAMS[program]
    block = 10 ** max(len(str(origin.last_id)) - 1, 3)
    ids = count((origin.last_id // block + 1) * block + 1)
    lines = [f"{mark} Dampers from psa-damping. {usage}"]
    if is_nominal(result):
        lines.append(f"{mark} The values are nominal: at the middle of each worst-case range.")
    for number, damper in enumerate(result.dampers, 1):
        lines += [f"{mark} Damper {number}", *write(damper, ids, origin)]
    return "\n".join(lines) + "\n"


def _real(value: float) -> str:
    """Within the 16 and 20 characters that these programs read, and always with a point."""
    return f"{value:.9E}"


def _node(label: int, point: np.ndarray) -> str:
    return ", ".join([str(label), *map(_real, point)])


def _equation(node: int, damper: fem.PlacedDamper, prefix: str = "") -> list[str]:
    terms = [f"{node}, 1, -1.", *(f"{prefix}{n}, {c}, {_real(w)}" for n, c, w in damper.stroke)]
    return ["*EQUATION", str(len(terms)), *terms]


def _calculix(damper: fem.PlacedDamper, ids: Ids, origin: fem.Origin) -> list[str]:
    """CalculiX's only dashpot acts along the line between two nodes. Abaqus reads this too."""
    at, far = np.array(damper.point or (0.0, 0.0, 0.0)), next(ids)
    nodes = {node for node, _, _ in damper.stroke}
    is_plain = (
        len(nodes) == 1
        and damper.mass is None
        and damper.to_point is None
        and damper.point
        and damper.radius is None
    )
    if is_plain and damper.direction and len(damper.direction) == 3 and origin.program != "nastran":
        near = nodes.pop()
        lines = ["*NODE", _node(far, at + damper.direction), "*BOUNDARY", f"{far}, 1, 3"]
    else:
        near = next(ids)
        lines = [
            "*NODE",
            _node(near, at),
            _node(far, at + np.array([1.0, 0, 0])),
            *_equation(near, damper),
        ]
        lines += ["*BOUNDARY", f"{near}, 2, 3", f"{far}, {1 if damper.mass is None else 2}, 3"]
    for kind, card, value in (
        ("DASHPOTA", "DASHPOT", damper.viscosity),
        ("SPRINGA", "SPRING", damper.stiffness),
        ("MASS", "MASS", damper.mass),
    ):
        if value:
            label = next(ids)
            ends, blank = (f"{far}", []) if kind == "MASS" else (f"{near}, {far}", [""])
            lines += [
                f"*ELEMENT, TYPE={kind}, ELSET=PSA{label}",
                f"{label}, {ends}",
                f"*{card}, ELSET=PSA{label}",
                *blank,
                _real(value),
            ]
    return lines


def _abaqus(damper: fem.PlacedDamper, ids: Ids, origin: fem.Origin) -> list[str]:
    """Without boundary conditions, which an assembly may not hold."""
    at, near = np.array(damper.point or (0.0, 0.0, 0.0)), next(ids)
    prefix = f"{origin.instance}." if origin.instance else ""
    ends = [near] if damper.mass is None else [near, next(ids)]
    lines = ["*NODE", *(_node(node, at) for node in ends), *_equation(near, damper, prefix)]
    for card, value in (("DASHPOT", damper.viscosity), ("SPRING", damper.stiffness)):
        if value:
            label = next(ids)
            lines += [
                f"*ELEMENT, TYPE={card}{len(ends)}, ELSET=PSA{label}",
                ", ".join(map(str, [label, *ends])),
            ]
            lines += [f"*{card}, ELSET=PSA{label}", ", ".join("1" * len(ends)), _real(value)]
    if damper.mass is not None:
        label = next(ids)
        lines += [f"*ELEMENT, TYPE=MASS, ELSET=PSA{label}", f"{label}, {ends[1]}"]
        # Its other two DOF are tied to the first, so a third of the mass moves in each.
        lines += [f"*MASS, ELSET=PSA{label}", _real(damper.mass / 3)]
        for dof in (2, 3):
            lines += ["*EQUATION", "2", f"{ends[1]}, {dof}, 1., {ends[1]}, 1, -1."]
    return lines


def _card(name: str, *fields: int | float | str) -> list[str]:
    """In large-field format."""
    words = [f"{_real(f) if isinstance(f, float) else f:>16}" for f in fields]
    rows = ["".join(words[start : start + 4]) for start in range(0, len(words), 4)]
    return [f"{name + '*' if k == 0 else '*':8}{row}".rstrip() for k, row in enumerate(rows)]


def _nastran(damper: fem.PlacedDamper, ids: Ids, origin: fem.Origin) -> list[str]:
    """As scalar elements. One DOF, or two with opposite signs, needs no equation."""
    stroke, lines = damper.stroke, []
    scale = stroke[0][2] ** 2
    if len(stroke) == 1 or (
        len(stroke) == 2
        and damper.mass is None
        and np.isclose(stroke[0][2], -stroke[1][2], rtol=1e-12)
    ):
        ends: list[int] = [number for node, component, _ in stroke for number in (node, component)]
    else:
        ends, scale = [next(ids), 0], 1.0
        terms = [(ends[0], 0, -1.0), *stroke]
        fields: list[int | float | str] = []
        for k in range(0, len(terms), 2):  # two terms to a row of eight fields
            fields += [
                MPC_SET if k == 0 else "",
                *terms[k],
                *(terms[k + 1] if k + 1 < len(terms) else ("", "", "")),
                "",
            ]
        lines += [*_card("SPOINT", ends[0]), *_card("MPC", *fields)]
    if damper.mass is not None:
        ends += [next(ids), 0]
        lines += [
            *_card("SPOINT", ends[2]),
            *_card("CMASS2", next(ids), scale * damper.mass, *ends[2:]),
        ]
    for name, value in (("CDAMP2", damper.viscosity), ("CELAS2", damper.stiffness)):
        if value:
            lines += _card(name, next(ids), scale * value, *ends)
    return lines


def _ansys(damper: fem.PlacedDamper, ids: Ids, origin: fem.Origin) -> list[str]:
    """Ids are taken above the database's largest when the macro runs, so none can collide."""
    x, y, z = map(_real, damper.point or (0.0, 0.0, 0.0))
    labels = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ")
    entities = {"n": "NODE", "t": "ETYP", "r": "RCON", "c": "CE"}
    lines = [
        "/PREP7",
        *(
            f"*GET,psa_{key},{entity},0,NUM,{'MAXD' if key == 'n' else 'MAX'}"
            for key, entity in entities.items()
        ),
    ]
    lines += [f"N,psa_n+{k},{x},{y},{z}" for k in (1, 2)]
    lines += [
        "CE,psa_c+1,0,psa_n+1,UX,-1",
        *(f"CE,psa_c+1,,{n},{labels[c - 1]},{_real(w)}" for n, c, w in damper.stroke),
    ]
    lines += [
        "ET,psa_t+1,COMBIN14,,1",
        f"R,psa_r+1,{_real(damper.stiffness or 0.0)},{_real(damper.viscosity)}",
    ]
    lines += ["TYPE,psa_t+1", "REAL,psa_r+1", "E,psa_n+1,psa_n+2"]
    if damper.mass is None:
        return [*lines, "D,psa_n+2,UX,0"]
    lines += [
        "ET,psa_t+2,MASS21,,,2",
        f"R,psa_r+2,{_real(damper.mass)}",
        "TYPE,psa_t+2",
        "REAL,psa_r+2",
    ]
    return [*lines, "E,psa_n+2", "D,psa_n+2,UY,0,,,,UZ"]


MPC_SET = 99_999_001
Writer = Callable[[fem.PlacedDamper, Ids, fem.Origin], list[str]]
# By program: the file's name, the comment mark, how to use the file, and the writer.
PROGRAMS: dict[str, tuple[str, str, str, Writer]] = {
    "calculix": ("dampers.inp", "**", "*INCLUDE it before the first *STEP.", _calculix),
    "abaqus": (
        "dampers.inp",
        "**",
        "*INCLUDE it before *END ASSEMBLY, or else before the first *STEP.",
        _abaqus,
    ),
    "nastran": (
        "dampers.bdf",
        "$",
        f"INCLUDE it in the bulk data.\n$ If it has MPC cards, select MPC = {MPC_SET} (or MPCADD "
        "it to your set).",
        _nastran,
    ),
    "ansys": ("dampers.mac", "!", "Read it with /INPUT before solving.", _ansys),
}
