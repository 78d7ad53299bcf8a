"""One line on a terminal: the stage, a bar, the time so far and, if it can be known, that left."""

from __future__ import annotations

import logging
import time
from datetime import timedelta
from typing import TYPE_CHECKING

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar as Bar
from rich.table import Table
from rich.text import Text

from .progress import QUIET_SECONDS

if TYPE_CHECKING:
    from psa_damping.runtime.progress import Stage

_BAR_WIDTH = 16  # leaves most of 80 columns to the words
_FRAMES_A_SECOND = 5  # enough to look alive; each holds up the work for a millisecond


class ProgressBar(logging.Handler):
    """It appears once a run is long, and is wiped when it is closed. Warnings stay above it."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()
        self._stages: list[Stage] = []
        self._news: tuple[Stage | None, str] = None, ""
        self._console = Console(stderr=True)
        self._live = Live(
            console=self._console,
            get_renderable=self._line,
            refresh_per_second=_FRAMES_A_SECOND,
            transient=True,
            redirect_stdout=False,
        )
        self._live.start()

    def emit(self, record: logging.LogRecord) -> None:
        stage, running = getattr(record, "stage", None), self._running()
        if record.levelno >= logging.WARNING:
            self._console.print(Text(record.getMessage()), soft_wrap=True)
        elif stage is None:
            self._news = running[-1] if running else None, record.getMessage()
        elif stage not in running:
            self._stages = [*running, stage]

    def close(self) -> None:
        self._live.stop()
        super().close()

    def _running(self) -> list[Stage]:
        return [stage for stage in self._stages if not stage.is_over]

    def _line(self) -> RenderableType:
        if (seconds := time.monotonic() - self._started) < QUIET_SECONDS:
            return Text()
        running, (speaker, news) = self._running(), self._news
        counted = next((stage for stage in running if stage.total), None)
        words = [stage.name for stage in dict.fromkeys([counted, *running[-1:]]) if stage]
        if counted:
            words[0] += f" {counted.done}/{counted.total}"
        if news and speaker is (running[-1] if running else None):
            words.append(news)
        left = counted and counted.seconds_left()
        times = _clock(seconds) + (f", {_clock(left)} left" if left else "")
        width = min(_BAR_WIDTH, self._console.width // 5)
        bar = Bar(counted.total, counted.done, width) if counted else Bar(None, 0, width)
        text = Text(f"{times} {': '.join(words)}")
        text.truncate(max(self._console.width - width - 2, 1), overflow="ellipsis")
        line = Table.grid(padding=(0, 1))
        line.add_row(bar, text)
        return line


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))).removeprefix("0:")
