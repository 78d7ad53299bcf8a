"""BLAS threads pay only on large dense matrices. Elsewhere their idle spinning costs time."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_THREADED_FROM = 600


@cache
def _libraries() -> tuple[ThreadpoolController, int]:
    """The BLAS libraries, and the number of threads that the user gave them."""
    controller = ThreadpoolController().select(user_api="blas")
    return controller, min((library["num_threads"] for library in controller.info()), default=1)


def threads_for(dense_size: int) -> AbstractContextManager[Any]:
    """A context in which BLAS suits dense matrices of this many rows."""
    controller, most = _libraries()
    return controller.limit(limits=most if dense_size >= _THREADED_FROM else 1)
