"""The folder that `--out` writes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import fem_models as fem

from ..readers import PathLike
from ..views.dataset import write_vtu
from ..views.picture import draw_modes, missing_opengl
from .atomic import staged
from .records import modes_record, result_record, to_json


def save_result(result: fem.Result, folder: PathLike) -> fem.Result:
    """Writes result.json, modes.vtu and modes.png. Returns the result with any new warning."""
    result = replace(result, warnings=(*result.warnings, *missing_opengl()))
    with staged(Path(folder)) as stage:
        write_vtu(result, stage / "modes.vtu")
        draw_modes(result, stage / "modes.png")
        (stage / "result.json").write_text(to_json(result_record(result)))
    return result


def save_modes(modes: fem.UndampedModes, folder: Path) -> None:
    with staged(folder) as stage:
        if modes.frequencies:
            write_vtu(modes, stage / "undamped.vtu")
            draw_modes(modes, stage / "undamped.png")
        (stage / "undamped.json").write_text(to_json(modes_record(modes)))
