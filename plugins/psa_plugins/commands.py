"""What each command does."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import fem_models as fem
from fem_models.interrupts import finishing
from psa_damping import InputError

from .cli import BAD_INPUT, NOT_CONVERGED
from .executors import executor_for
from .output import folder, records, words
from .output.atomic import check_writable
from .output.certificate import verify
from .output.checkpoint import FileCheckpoint
from .output.records import Record
from .output.tables import sweep_csv
from .study import load_study

T = TypeVar("T")


@dataclass(frozen=True)
class Outcome:
    record: Record
    text: str
    status: int = 0
    remark: str = ""  # for standard error


def _study(arguments: Namespace) -> fem.Study:
    if arguments.out is not None:
        check_writable(arguments.out)
    return load_study(arguments.study)


def _outcome(
    arguments: Namespace,
    answer: T,
    record: Callable[[T], Record],
    text: Callable[[T], str],
    save: Callable[[T, Path], T],
) -> Outcome:
    status, remark = 0 if getattr(answer, "converged", True) else NOT_CONVERGED, ""
    if arguments.out is not None:
        try:
            with finishing():
                answer = save(answer, arguments.out)
            remark = f"saved in {arguments.out}"
        except InputError as error:  # the answer is still printed
            status, remark = BAD_INPUT, str(error)
    return Outcome(record(answer), text(answer), status, remark)


def _solve(arguments: Namespace) -> Outcome:
    started = time.perf_counter()
    study, held = _study(arguments), dict(arguments.set)
    with executor_for(arguments.jobs, arguments.scheduler) as executor:
        if arguments.command == "evaluate":
            result = fem.evaluate(study, held, executor=executor)
        else:
            checkpoint = arguments.out and FileCheckpoint(arguments.out, study, held)
            result = fem.optimize(study, held, executor=executor, _checkpoint=checkpoint)
    result = replace(result, seconds=time.perf_counter() - started)
    outcome = _outcome(arguments, result, records.result_record, words.summary, folder.save_result)
    is_saved = arguments.out is not None and outcome.status != BAD_INPUT
    return replace(outcome, record=records.read_record(arguments.out)) if is_saved else outcome


def _modes(arguments: Namespace) -> Outcome:
    modes = fem.modes(_study(arguments), arguments.count, dict(arguments.set))
    return _outcome(arguments, modes, records.modes_record, words.modes_summary, folder.save_modes)


def _threshold(arguments: Namespace) -> Outcome:
    found = fem.threshold(_study(arguments), arguments.parameter, dict(arguments.set))
    return _outcome(
        arguments, found, records.threshold_record, words.threshold_summary, folder.save_threshold
    )


def _sweep(arguments: Namespace) -> Outcome:
    options = {"points": arguments.points, "count": arguments.count}
    study = _study(arguments)
    with executor_for(arguments.jobs, arguments.scheduler) as executor:
        sweep = fem.sweep(
            study, arguments.parameter, dict(arguments.set), executor=executor, **options
        )
    text = sweep_csv if arguments.csv else words.sweep_summary
    return _outcome(arguments, sweep, records.sweep_record, text, folder.save_sweep)


def _verify(arguments: Namespace) -> Outcome:
    found = verify(arguments.folder)
    return Outcome(found, words.verify_summary(found))


COMMANDS: dict[str, Callable[[Namespace], Outcome]] = {
    "optimize": _solve,
    "evaluate": _solve,
    "modes": _modes,
    "threshold": _threshold,
    "sweep": _sweep,
    "verify": _verify,
}
