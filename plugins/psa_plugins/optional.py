"""Libraries that only some users need."""

from importlib import import_module
from typing import Any

from psa_damping import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the library {module.split('.')[0]}; install the extra "
            f"psa-damping[{extra}], for example with pip install '.[{extra}]' in a clone."
        ) from None
