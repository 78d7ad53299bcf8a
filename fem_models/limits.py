"""Refusing, before any long computation, a model that cannot fit."""

import os
from contextlib import suppress
from pathlib import Path

from psa_damping import InputError

MOST_DOF = 10_000_000  # whatever the memory: some 100 GB, and near the end of 32-bit indices
MOST_DENSE_DOF = 6000  # for routes that need all modes, and so n × n dense matrices
_FIRST_WIDTH = 16  # vectors that an iteration for the lowest modes starts with


def check_size(dofs: int, dimension: int, may_iterate: bool = False) -> None:
    """`dimension` is that of the mesh, which decides how much a factorisation fills in."""
    if dofs > MOST_DOF:
        raise InputError(
            f"The model has {dofs:,} DOF and the limit is {MOST_DOF:,}; use a coarser mesh."
        )
    fill = compact_fill(dofs) if dimension == 3 else 0.0
    needed = iterative_bytes(dofs) if may_iterate else direct_bytes(dofs, fill)
    check_memory(needed, f"The {dofs:,} DOF of this model")


def check_memory(needed: float, subject: str) -> None:
    """`subject` is in the plural, and starts the sentence."""
    if needed > (memory := machine_memory()):
        raise InputError(
            f"{subject} need about {needed / 1e9:.1f} GB and this machine has "
            f"{memory / 1e9:.1f} GB; use a coarser mesh, or a larger machine."
        )


def compact_fill(dofs: int) -> float:
    """The entries in the factor of a compact solid, which has the most."""
    return 16.0 * dofs ** (4 / 3)


def direct_bytes(dofs: int, fill: float) -> float:
    """The matrices and bases, which are larger where there is fill, and two factors at once."""
    return (11_000.0 if fill else 6000.0) * dofs + 16 * fill


def iterative_bytes(dofs: int, width: int = _FIRST_WIDTH) -> float:
    """The matrices, `width` vectors with their images and steps, and the coarse mesh's factor."""
    return (5000.0 + 160 * width) * dofs + 12 * dofs ** (4 / 3)


def machine_memory() -> float:
    """In bytes, within a container's limit; infinite where the system does not say."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
