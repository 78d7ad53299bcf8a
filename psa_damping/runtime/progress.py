"""The stages of long work. They travel as log records, so a caller may show them as it likes."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Stage:
    """The attribute `stage` of a record. `total` counts steps of about equal length, if known."""

    name: str
    total: int | None = None
    done: int = 0
    is_over: bool = False
    _first: tuple[int, float] = (0, 0.0)  # the first steps are slow, so the pace is of the rest
    _latest: float = 0.0

    def advance(self, steps: int = 1) -> None:
        self.done, self._latest = self.done + steps, time.monotonic()
        if not self._first[0]:
            self._first = self.done, self._latest
        log.info("%s: %d of %s", self.name, self.done, self.total, extra={"stage": self})

    def seconds_left(self) -> float | None:
        """None until the pace is known, and while a step takes longer than all that remain."""
        steps, since = self.done - self._first[0], self._first[1]
        if not (self.total and steps):
            return None
        left = (self._latest - since) / steps * (self.total - self.done)
        left -= time.monotonic() - self._latest
        return left if left > 0 else None


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Stage]:
    current = Stage(name, total)
    log.info("%s", name, extra={"stage": current})
    try:
        yield current
    finally:
        current.is_over = True
