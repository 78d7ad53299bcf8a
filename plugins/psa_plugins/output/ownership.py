"""Which files of a folder a run may replace: those that an earlier run wrote, as it wrote them."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from psa_damping import InputError

from .atomic import check_writable, staged
from .digests import digest_of, listed, saved_records
from .undigested import undigested_files

log = logging.getLogger(__name__)


class Occupied(InputError):
    """Somebody else's file has a name that is needed."""


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Creates nothing, so it can come before a long run."""
    check_writable(folder)
    taken = sorted(_not_as_written(folder, names) - undigested_files(folder))
    if taken:
        verb, them = ("was", "it") if len(taken) == 1 else ("were", "them")
        raise Occupied(
            f"In {folder}, {', '.join(taken)} {verb} not written by an earlier run, or {verb} "
            f"changed since, and would be replaced; move {them} away, or choose another folder."
        )


def changed_since_written(folder: Path, names: Iterable[str]) -> list[str]:
    written = {name for record in saved_records(folder).values() for name in listed(record)}
    return sorted(_not_as_written(folder, written.intersection(names)))


def _not_as_written(folder: Path, names: Iterable[str]) -> set[str]:
    """No run writes a link, so a link is never ours, whatever it points to."""
    lists = [listed(record) for record in saved_records(folder).values()]

    def is_ours(path: Path) -> bool:
        known = [digests[path.name] for digests in lists if digests.get(path.name)]
        return bool(known) and not path.is_symlink() and digest_of(path) in known

    return {name for name in names if os.path.lexists(folder / name) and not is_ours(folder / name)}


def unused(path: Path) -> Path:
    """`path`, with a number added if that is taken."""
    numbered = (path.with_name(f"{path.name}-{k}") if k > 1 else path for k in count(1))
    return next(other for other in numbered if not os.path.lexists(other))


@contextmanager
def replacing(folder: Path, family: Collection[str]) -> Iterator[Path]:
    """Like `staged`, but it loses nothing of the user's.

    `family` has every name that this kind of result can have. What an earlier result left under
    those names goes, so that it is not taken for a part of this one.
    """
    with staged(folder) as stage:
        yield stage
        written = {path.name for path in stage.iterdir()}
        check_free(folder, written)
        concerned = {name for name in {*family, *written} if os.path.lexists(folder / name)}
        ours = concerned - _not_as_written(folder, concerned)
        _set_aside(folder, sorted((concerned - ours) & undigested_files(folder)))
        for name in ours - written:
            (folder / name).unlink()


def _set_aside(folder: Path, names: list[str]) -> None:
    if not names:
        return
    aside = unused(folder / "earlier")
    aside.mkdir()
    for name in names:
        (folder / name).rename(aside / name)
    log.warning("files of an earlier release, which may have been edited, are kept in %s", aside)
