"""The folder that `--out` writes."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fem_models as fem

from ..programs.decks import PROGRAMS, can_write_back, write_dampers
from ..readers import PathLike
from ..views import picture
from ..views.dataset import write_vtu
from ..views.motion import animate_mode
from ..views.picture import draw_modes, draw_placement, missing_opengl
from . import certificate, records, words
from .atomic import staged
from .loading import CURVES, SHAPES, shape_arrays
from .report import result_report, short_report
from .tables import modes_csv, sweep_csv

log = logging.getLogger(__name__)

# Files that only some results have; those of an earlier result must not stay behind.
_OPTIONAL = (
    certificate.NAME,
    "objective.png",
    "placement.png",
    "mode.gif",
    "modes.png",
    *(p[0] for p in PROGRAMS.values()),
)


def save_result(result: fem.Result, folder: PathLike) -> fem.Result:
    """Writes result.json, report.html, the pictures and the mode shapes, all or nothing.

    Returns the result with any warning that drawing added.
    """
    log.info("drawing the pictures")
    with staged(Path(folder), outdated=_OPTIONAL) as stage:
        with ThreadPoolExecutor(1) as beside:
            beside.submit(picture.has_opengl)  # another process, so it costs nothing here
            _draw_plots(result, stage)
        result = replace(
            result, warnings=tuple(dict.fromkeys((*result.warnings, *missing_opengl())))
        )
        if result.modes:
            draw_modes(result, stage / "modes.png")
        if result.modes and picture.has_opengl():
            animate_mode(result, stage / "mode.gif")
        if result.placement_map is not None:
            draw_placement(result, stage / "placement.png")
        if result.mesh and result.mesh.origin and can_write_back(result):
            write_dampers(result, stage / PROGRAMS[result.mesh.origin.program][0])
        if evidence := result._evidence and result._evidence():
            certificate.write_evidence(evidence, stage / certificate.NAME)
        write_vtu(result, stage / "modes.vtu")
        np.savez(stage / SHAPES, allow_pickle=False, **shape_arrays(result))
        np.savez(stage / CURVES, allow_pickle=False, **result.curves)
        (stage / "modes.csv").write_text(modes_csv(result), encoding="utf-8")
        (stage / "report.html").write_text(result_report(result, stage), encoding="utf-8")
        record = json.loads(records.to_json(records.result_record(result)))
        data = [path.name for path in sorted(stage.iterdir()) if path.suffix == ".npz"]
        record["checksums"] = certificate.checksums(record, stage, data)
        (stage / "result.json").write_text(records.to_json(record))
    return result


def _draw_plots(result: fem.Result, stage: Path) -> None:
    from ..views import plots

    figures: dict[str, Callable[[fem.Result], Any]] = {}
    if result.curves:
        figures = {
            "pseudospectra": plots.plot_pseudospectra,
            "damping": plots.plot_damping,
            "response": plots.plot_response,
        }
    if any(key.startswith("slice_") for key in result.curves):
        figures["objective"] = plots.plot_objective
    for name, plot in figures.items():
        plot(result).savefig(stage / f"{name}.png")


@contextmanager
def _beside_any_design(
    folder: Path, name: str, record: records.Record
) -> Iterator[tuple[Path, Path]]:
    """The stage and the report's path. An optimum that is already in the folder stays whole."""
    keeps_design = (folder / SHAPES).exists()
    with staged(folder) as stage:
        yield stage, stage / (f"{name}.html" if keeps_design else "report.html")
        for stem in (name,) if keeps_design else (name, "result"):
            (stage / f"{stem}.json").write_text(records.to_json(record))


def save_modes(modes: fem.UndampedModes, folder: Path, study: fem.Study) -> None:
    with _beside_any_design(folder, "undamped", records.modes_record(modes)) as (stage, report):
        if modes.frequencies:
            write_vtu(modes, stage / "undamped.vtu")
            draw_modes(modes, stage / "undamped.png")
        page = short_report(
            study.title or "Undamped modes",
            words.modes_summary(modes),
            stage / "undamped.png",
            "The lowest modes.",
            (*modes.warnings, *missing_opengl()),
            study.source,
        )
        report.write_text(page, encoding="utf-8")


def save_threshold(found: fem.Threshold, folder: Path, study: fem.Study) -> None:
    with _beside_any_design(folder, "threshold", records.threshold_record(found)) as (
        stage,
        report,
    ):
        page = short_report(
            study.title or "Threshold",
            words.threshold_summary(found),
            stage / "none",
            "",
            found.warnings,
            study.source,
        )
        report.write_text(page, encoding="utf-8")


def save_sweep(sweep: fem.Sweep, folder: Path, study: fem.Study) -> None:
    from ..views.sweep_plots import plot_sweep

    with _beside_any_design(folder, "sweep", records.sweep_record(sweep)) as (stage, report):
        (stage / "sweep.csv").write_text(sweep_csv(sweep), encoding="utf-8")
        plot_sweep(sweep).savefig(stage / "sweep.png")
        page = short_report(
            study.title or "Sweep",
            words.sweep_summary(sweep),
            stage / "sweep.png",
            "Stability, and the modes tracked by their shapes.",
            sweep.warnings,
            study.source,
        )
        report.write_text(page, encoding="utf-8")
