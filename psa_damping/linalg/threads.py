"""Threads. Those of BLAS pay only on large dense matrices; elsewhere their spinning costs time."""

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_THREADED_FROM = 600  # rows; a balance between the work to share and the cost of waking threads
_POOLED = "psa-damping"  # starts the name of a thread that shares the cores already
_CAP: list[int] = []  # set once a process has served as a worker, whose neighbours need the cores


@cache
def _libraries() -> tuple[ThreadpoolController, int]:
    """The BLAS libraries, and the number of threads that the user gave them."""
    controller = ThreadpoolController().select(user_api="blas")
    return controller, min((library["num_threads"] for library in controller.info()), default=1)


def threads_for(dense_size: int, at_most: int | None = None) -> AbstractContextManager[Any]:
    """A context in which BLAS suits dense matrices of this many rows."""
    if at_most is not None:
        _CAP[:] = [at_most]
    return _libraries()[0].limit(limits=usable_cores() if dense_size >= _THREADED_FROM else 1)


def usable_cores() -> int:
    """As many as BLAS was given, which is all unless the user has said otherwise."""
    return min([_libraries()[1], *_CAP])


def side_by_side(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """For work that releases the GIL."""
    if usable_cores() == 1 or threading.current_thread().name.startswith(_POOLED):
        return list(map(function, items))
    return list(_pool(os.getpid()).map(function, items))


def at_once(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """A thread for each of a few long tasks, so that they end together."""
    if len(items) == 1:
        return [function(items[0])]
    pool = ThreadPoolExecutor(len(items), _POOLED)
    try:
        with threads_for(0):
            return list(pool.map(function, items))
    finally:
        pool.shutdown(wait=False)  # Ctrl-C need not wait for them


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(_libraries()[1], _POOLED)
