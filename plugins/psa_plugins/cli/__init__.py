"""The `psa-damping` command. Nothing heavy is imported until the arguments have been read."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from .arguments import parser
from .progress import progress_handler
from .status import BAD_INPUT, FAULT, NOT_CONVERGED, fault

_LOGGERS = ("psa_damping", "fem_models", "psa_plugins")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print("psa-damping: interrupted before there was a result.", file=sys.stderr)
        return NOT_CONVERGED
    except Exception as error:
        print(f"psa-damping: {fault(error)}", file=sys.stderr)
        return FAULT


@contextmanager
def _showing_progress() -> Iterator[None]:
    progress, loggers = progress_handler(), [logging.getLogger(name) for name in _LOGGERS]
    for logger in loggers:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(progress)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(progress)
        progress.close()


def _run(arguments: argparse.Namespace) -> int:
    from psa_damping import InputError

    from ..output.records import to_json
    from .commands import COMMANDS

    try:
        # Whatever a library prints must not spoil the JSON.
        with _showing_progress(), redirect_stdout(sys.stderr):
            outcome = COMMANDS[arguments.command](arguments)
    except InputError as error:
        print(f"psa-damping: {' '.join(str(error).split())}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("psa-damping: The model does not fit in memory; use a coarser one.", file=sys.stderr)
        return BAD_INPUT
    text = to_json(outcome.record) if arguments.json else outcome.text.rstrip("\n") + "\n"
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), end="", flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if outcome.remark:
        print(f"psa-damping: {outcome.remark}", file=sys.stderr)
    return outcome.status
