"""The folder that `--out` writes."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import fem_models as fem

from ..programs.decks import PROGRAMS, can_write_back, write_dampers
from ..readers import PathLike
from ..views.dataset import write_vtu
from ..views.picture import draw_modes, missing_opengl
from . import certificate
from .atomic import staged
from .records import modes_record, result_record, sweep_record, threshold_record, to_json
from .tables import sweep_csv


def save_result(result: fem.Result, folder: PathLike) -> fem.Result:
    """Writes result.json, modes.vtu and modes.png. Returns the result with any new warning."""
    result = replace(result, warnings=(*result.warnings, *missing_opengl()))
    decks = {name for name, *_ in PROGRAMS.values()}
    with staged(Path(folder), outdated={*decks, certificate.NAME}) as stage:
        if result.mesh and result.mesh.origin and can_write_back(result):
            write_dampers(result, stage / PROGRAMS[result.mesh.origin.program][0])
        write_vtu(result, stage / "modes.vtu")
        draw_modes(result, stage / "modes.png")
        if evidence := result._evidence and result._evidence():
            certificate.write_evidence(evidence, stage / certificate.NAME)
        record = json.loads(to_json(result_record(result)))
        kept = [path.name for path in sorted(stage.iterdir()) if path.suffix in (".npz", ".vtu")]
        record["checksums"] = certificate.checksums(record, stage, kept)
        (stage / "result.json").write_text(to_json(record))
    return result


def save_modes(modes: fem.UndampedModes, folder: Path) -> fem.UndampedModes:
    with staged(folder) as stage:
        if modes.frequencies:
            write_vtu(modes, stage / "undamped.vtu")
            draw_modes(modes, stage / "undamped.png")
        (stage / "undamped.json").write_text(to_json(modes_record(modes)))
    return modes


def save_threshold(threshold: fem.Threshold, folder: Path) -> fem.Threshold:
    with staged(folder) as stage:
        (stage / "threshold.json").write_text(to_json(threshold_record(threshold)))
    return threshold


def save_sweep(sweep: fem.Sweep, folder: Path) -> fem.Sweep:
    with staged(folder) as stage:
        (stage / "sweep.json").write_text(to_json(sweep_record(sweep)))
        (stage / "sweep.csv").write_text(sweep_csv(sweep), encoding="utf-8")
    return sweep
