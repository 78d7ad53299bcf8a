"""BLAS threads cost more than they give on small matrices."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_THREADED_FROM = 600


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def threads_for(size: int) -> AbstractContextManager[Any]:
    """A context in which BLAS suits matrices of this many rows."""
    if size >= _THREADED_FROM:
        return nullcontext()
    return _controller().limit(limits=1, user_api="blas")
