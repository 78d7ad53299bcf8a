"""Finds readers, factorisations and backends through entry points."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any


@cache
def registered(kind: str) -> tuple[Any, ...]:
    """Everything installed under the entry-point group `psa_damping.<kind>`, by name."""
    points = sorted(entry_points(group=f"psa_damping.{kind}"), key=lambda point: point.name)
    if not points:
        raise ImportError(f"No {kind} are registered; install psa-damping with pip.")
    return tuple(point.load() for point in points)
