"""Writing so that a failure never damages what is already there."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from psa_damping import InputError

LAST = "result.json"  # its presence says that the files beside it are whole


def check_writable(folder: Path) -> None:
    """Before a long run, and without creating anything."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(
            f"{existing} is a file, so nothing can be written there; choose another folder."
        )
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"The folder {existing} is not writable; choose another one.")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if all were written."""
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
            yield Path(name)
            written = sorted(Path(name).iterdir(), key=lambda path: path.name == LAST)
            for path in written:
                if (folder / path.name).is_dir():
                    raise IsADirectoryError(0, f"{path.name} is a folder")
            for path in written:
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(
            f"Writing to {folder} failed ({error.strerror or error}); free some space or choose "
            "another folder."
        ) from None
