"""Signs of life on standard error while a run is long: a bar on a terminal, else lines."""

from __future__ import annotations

import logging
import os
import sys
import time

QUIET_SECONDS = 2.0  # a shorter run needs no sign of life


def progress_handler() -> logging.Handler:
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        from .progress_bar import ProgressBar

        return ProgressBar()
    return ProgressLines()


class ProgressLines(logging.Handler):
    """Silent on a short run; on a long one, a line every two seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._started = self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        if record.levelno >= logging.WARNING or now - self._last >= QUIET_SECONDS:
            self._last = now
            print(
                f"[{now - self._started:5.0f} s] {record.getMessage()}", file=sys.stderr, flush=True
            )
