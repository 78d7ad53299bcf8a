"""Files, the command line and pictures. Names load on first use, so that `--help` is instant."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .output.certificate import verify
    from .output.folder import save_result
    from .programs import read_export
    from .programs.decks import write_dampers
    from .readers import read_matrix, read_mesh
    from .study import load_study
    from .views.dataset import mode_dataset
    from .views.picture import draw_modes
    from .views.plotter import plot_modes

_HOMES = {
    "draw_modes": "views.picture",
    "load_study": "study",
    "mode_dataset": "views.dataset",
    "plot_modes": "views.plotter",
    "read_export": "programs",
    "write_dampers": "programs.decks",
    "verify": "output.certificate",
    "read_matrix": "readers",
    "read_mesh": "readers",
    "save_result": "output.folder",
}
__all__ = [
    "draw_modes",
    "load_study",
    "mode_dataset",
    "plot_modes",
    "read_export",
    "read_matrix",
    "read_mesh",
    "save_result",
    "verify",
    "write_dampers",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
