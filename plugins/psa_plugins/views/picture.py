"""The PNG of the critical modes, by PyVista where OpenGL works and else by Matplotlib."""

from __future__ import annotations

import subprocess
import sys
from functools import cache
from pathlib import Path

import fem_models as fem

from ..output.atomic import staged
from ..readers import PathLike
from .dataset import Drawable

INSTALL_OPENGL = (
    "install libegl1, libegl-mesa0, libgl1-mesa-dri and libx11-6 (their names on Debian)"
)
_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
raise SystemExit(0 if window.SupportsOpenGL() else 1)
"""


@cache
def has_opengl() -> bool:
    """Tried in another process, because VTK crashes the one in which it is missing."""
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], capture_output=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return probe.returncode == 0


def missing_opengl() -> tuple[str, ...]:
    """The warning, if one is due."""
    if has_opengl():
        return ()
    return (
        "OpenGL is not available, so Matplotlib drew the modes; for PyVista's pictures, "
        f"{INSTALL_OPENGL}.",
    )


def draw_modes(result: Drawable, path: PathLike) -> None:
    """Save a picture of the critical modes, before and after, with the dampers where they act."""
    path = Path(path)
    with staged(path.parent) as stage:
        if has_opengl():
            from .plotter import plot_modes

            plotter = plot_modes(result, off_screen=True)
            plotter.screenshot(stage / path.name)
            plotter.close()
        else:
            from .sketch import sketch_modes

            sketch_modes(result, stage / path.name)


def draw_placement(result: fem.Result, path: Path) -> None:
    """On a line, a graph says more than colours do."""
    if result.kind == "mesh" and has_opengl():
        from .plotter import plot_placement

        plotter = plot_placement(result, off_screen=True)
        plotter.screenshot(path)
        plotter.close()
    else:
        from .plots import plot_reach

        plot_reach(result).savefig(path)
