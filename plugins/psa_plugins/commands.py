"""What each command does."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace

import fem_models as fem
from fem_models.analysis import holding
from fem_models.interrupts import finishing
from psa_damping import InputError

from .cli import BAD_INPUT, NOT_CONVERGED
from .output import words
from .output.atomic import check_writable
from .output.folder import save_modes, save_result
from .output.records import Record, modes_record, result_record
from .study import load_study


@dataclass(frozen=True)
class Outcome:
    record: Record
    text: str
    status: int = 0
    complaint: str = ""


def _study(arguments: Namespace) -> fem.Study:
    if arguments.out is not None:
        check_writable(arguments.out)
    return holding(load_study(arguments.study), dict(arguments.set))


def _solve(arguments: Namespace, verb: Callable[[fem.Study], fem.Result]) -> Outcome:
    started = time.perf_counter()
    result = verb(_study(arguments))
    result = replace(result, seconds=time.perf_counter() - started)
    status, complaint, saved = 0 if result.converged else NOT_CONVERGED, "", ""
    if arguments.out is not None:
        try:
            with finishing():
                result = save_result(result, arguments.out)
            saved = f"\nSaved in {arguments.out}."
        except InputError as error:  # the answer is still printed
            status, complaint = BAD_INPUT, str(error)
    return Outcome(result_record(result), words.summary(result) + saved, status, complaint)


def _modes(arguments: Namespace) -> Outcome:
    modes = fem.modes(_study(arguments), arguments.count)
    if arguments.out is not None:
        save_modes(modes, arguments.out)
    return Outcome(modes_record(modes), words.modes_summary(modes))


COMMANDS: dict[str, Callable[[Namespace], Outcome]] = {
    "optimize": lambda arguments: _solve(arguments, fem.optimize),
    "evaluate": lambda arguments: _solve(arguments, fem.evaluate),
    "modes": _modes,
}
