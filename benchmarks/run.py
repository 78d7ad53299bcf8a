"""Prints E and then a line for each row. Arguments choose rows by prefix; `all` adds the slow."""

from __future__ import annotations

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

from .rows import PAPER, PAPER_TARGET, ROWS
from .yardstick import yardstick


def peak_megabytes() -> float:
    with suppress(OSError, IndexError):  # Linux's rusage would also count the parent's peak
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def measure(index: int) -> tuple[float, str, float]:
    return *ROWS[index].run(), peak_megabytes()


def line(name: str, seconds: float, unit: float, target: float | None, rest: str = "") -> str:
    verdict = (
        "" if target is None else f"{'≤' if seconds <= target * unit else 'MISSES'} {target:g} E"
    )
    return f"{name:28}{seconds:9.3f}{seconds / unit:9.3f}  {verdict:13}{rest}"


def main(prefixes: list[str]) -> None:
    unit = yardstick()
    print(f"E = {unit:.2f} s\n{'':28}{'seconds':>9}{'E':>9}  {'target':13}{'MB':>6}  answer")
    times = {}
    for index, row in enumerate(ROWS):
        if not (
            row.name.startswith(tuple(prefixes))
            or prefixes == ["all"]
            or not (prefixes or row.is_slow)
        ):
            continue
        if not row.needs.exists():
            print(f"{row.name:28}skipped: {row.needs} is absent")
            continue
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, remark, megabytes = fresh.submit(measure, index).result()
        times[row.name] = seconds
        print(line(row.name, seconds, unit, row.target, f"{megabytes:6.0f}  {remark}"), flush=True)
    if all(path.stem in times for path in PAPER):
        print(
            line("all paper studies", sum(times[path.stem] for path in PAPER), unit, PAPER_TARGET)
        )
