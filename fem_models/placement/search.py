"""The search over layouts: all of them with pruning, or greedily with exchanges."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Protocol

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from psa_damping import InputError
from psa_damping.parallel import Workers

from .layouts import Layout, Layouts, Trial
from .survey import CHUNK, survey, viscosity_parameter

log = logging.getLogger(__name__)

RANKED = 6  # the winner and five runners-up are solved in full
_MOST_LAYOUTS = 3000
_SURVEY_MARGIN = 0.03  # of the spread of the survey: its grid may miss a minimum by this much
_BASINS = 4
_MOST_EXCHANGES = 5


class Checkpoint(Protocol):
    """Where finished trials are kept, so that an interrupted search can resume."""

    def load(self) -> dict[Layout, Trial]: ...

    def save(self, layout: Layout, trial: Trial) -> None: ...


class Placement:
    """Work goes out in waves whose ceiling is fixed, so no executor can change the answer."""

    def __init__(
        self, layouts: Layouts, executor: Executor | None, checkpoint: Checkpoint | None
    ) -> None:
        self.layouts, self._checkpoint = layouts, checkpoint
        self._workers = Workers(layouts, executor)
        self._saved = checkpoint.load() if checkpoint else {}
        self.trials: dict[Layout, Trial] = {}
        self.basin_bottoms: list[Layout] = []
        self.is_exhaustive = len(layouts.moving) == 1 or layouts.count() <= _MOST_LAYOUTS

    def run(self) -> None:
        layouts = self.layouts
        if self.is_exhaustive:
            self._best_of(list(layouts.every()), RANKED)
        else:
            self._greedy()
        if not self.ranking():
            raise InputError(
                "There are more dampers than places for them; give more candidates or "
                "fewer dampers."
            )
        if layouts.sliding:
            for start in self._basins():
                self._slide(start)

    def ranking(self) -> list[Layout]:
        """The solved layouts with every damper in place, best first."""
        solved = [
            x
            for x, trial in self.trials.items()
            if trial.parameters is not None and min(x.choices) >= 0
        ]
        return sorted(solved, key=lambda x: (float(f"{self.trials[x].value:.8g}"), x))

    def _best_of(self, candidates: list[Layout], keep: int) -> Layout | None:
        bounds = self._bounds(candidates)
        waiting = sorted(candidates, key=lambda x: bounds.get(x, 0.0))
        known = np.array([value for value in bounds.values() if math.isfinite(value)])
        margin = _SURVEY_MARGIN * np.ptp(known) if len(known) else 0.0
        solved: list[tuple[float, Layout]] = []
        size = keep
        while waiting:
            ceiling = sorted(solved)[keep - 1][0] if len(solved) >= keep else math.inf
            ceiling -= 1e-7 * abs(ceiling) if math.isfinite(ceiling) else 0  # ties need no solving
            for layout in waiting:
                if bounds.get(layout, -math.inf) - margin > ceiling:
                    self.trials.setdefault(layout, Trial(bounds[layout]))
            waiting = [x for x in waiting if bounds.get(x, -math.inf) - margin <= ceiling]
            wave, waiting = waiting[:size], waiting[size:]
            self._try(wave, ceiling)
            solved += [
                (self.trials[x].value, x) for x in wave if self.trials[x].parameters is not None
            ]
            size = min(max(4, len(self.trials) // 6), 128)
            log.info(
                "%d of %d layouts, best %.8g",
                len(candidates) - len(waiting),
                len(candidates),
                min(solved)[0],
            )
        return min(solved)[1] if solved else None

    def _try(self, wave: Sequence[Layout], ceiling: float) -> None:
        fresh = []
        for layout in wave:
            earlier = self.trials.get(layout) or self._saved.get(layout)
            if earlier and (earlier.parameters is not None or earlier.value > ceiling):
                self.trials[layout] = earlier
            else:
                fresh.append(layout)
        for index, trial in self._workers.map(Layouts.trial, [(x, ceiling) for x in fresh]):
            self.trials[fresh[index]] = trial
            if self._checkpoint:
                self._checkpoint.save(fresh[index], trial)

    def _bounds(self, candidates: list[Layout]) -> dict[Layout, float]:
        """Lower bounds where one damper with one parameter is all that varies."""
        layouts, box = self.layouts, self.layouts.model.search
        index = layouts.moving[0]
        others = set(box.free) - set(layouts.sliding)
        if (
            len(layouts.moving) > 1
            or len(candidates) <= RANKED
            or others != set(layouts._own_names(index))
        ):
            return self._order(candidates)
        if [viscosity_parameter(layouts, index)] != list(others):
            return {}
        return self.survey(index, candidates, box.middle)

    def _order(self, candidates: list[Layout]) -> dict[Layout, float]:
        """No bounds; but promising layouts go first, which lowers the ceiling early."""
        layouts = self.layouts
        if len(layouts.moving) > 1 and not layouts.sliding and len(candidates) > 4 * RANKED:
            alone = {k: self.alone(k, layouts.model.search.middle) for k in layouts.moving}
            candidates.sort(
                key=lambda x: sorted(
                    alone[k][x.choices[k]] for k in alone if alone[k] and x.choices[k] >= 0
                )
            )
        return {}

    def survey(
        self, index: int, candidates: list[Layout], values: dict[str, float]
    ) -> dict[Layout, float]:
        chunks = [candidates[start : start + CHUNK] for start in range(0, len(candidates), CHUNK)]
        found: dict[Layout, float] = {}
        for number, bounds in self._workers.map(
            survey, [(index, chunk, values) for chunk in chunks]
        ):
            found |= zip(chunks[number], bounds, strict=True)
            log.info("surveyed %d of %d places", len(found), len(candidates))
        return found

    def alone(self, index: int, values: dict[str, float]) -> list[float]:
        """What a damper reaches at each of its candidates with no other placed; [] if unknown."""
        if viscosity_parameter(self.layouts, index) is None or self.layouts.sliding:
            return []
        single = [
            Layout(tuple(choice if k == index else -1 for k in range(len(self.layouts.options))))
            for choice in range(len(self.layouts.options[index]))
        ]
        found = self.survey(index, single, values)
        return [found[layout] for layout in single]

    def _greedy(self) -> None:
        layouts = self.layouts
        grid = layouts.position_grid()
        placed = [k for k in layouts.moving if len(layouts.options[k]) > 1]
        current = Layout(
            tuple(-1 if k in placed else 0 for k in range(len(layouts.options))),
            grid[len(grid) // 2],
        )
        for sweep in range(_MOST_EXCHANGES + 1):
            before = current
            for k in placed:
                moves = [
                    (*current.choices[:k], c, *current.choices[k + 1 :])
                    for c in range(len(layouts.options[k]))
                ]
                rivals = [
                    layouts.canonical(current._replace(choices=m))
                    for m in moves
                    if layouts.is_allowed(m)
                ]
                is_last = sweep or k == placed[-1]
                if (best := self._best_of(rivals, RANKED if is_last else 1)) is None:
                    return
                current = best
            for axis in range(len(layouts.sliding)):
                line = {
                    (*current.positions[:axis], p[axis], *current.positions[axis + 1 :])
                    for p in grid
                }
                current = (
                    self._best_of([current._replace(positions=p) for p in sorted(line)], 1)
                    or current
                )
            if sweep and current == before:
                return

    def _basins(self) -> list[Layout]:
        """Grid layouts that are lower than their neighbours, and whose slopes could win."""
        layouts = self.layouts
        steps = np.ptp(layouts.position_grid(), axis=0) / (
            len(layouts.position_grid()) ** (1 / len(layouts.sliding)) - 1
        )
        complete = [x for x in self.trials if min(x.choices) >= 0]
        positions = np.array([x.positions for x in complete]) / steps
        values = np.array([self.trials[x].value for x in complete])
        best, found = self.trials[self.ranking()[0]].value, []
        for index in np.argsort(values, kind="stable")[:200]:
            near = (abs(positions - positions[index]).max(axis=1) < 1.5) & [
                x.choices == complete[index].choices for x in complete
            ]
            if (
                values[index] <= values[near].min()
                and 2 * values[index] - values[near].max() <= best
            ):
                found.append(complete[index])
        self._steps = steps
        return found[:_BASINS]

    def _slide(self, start: Layout) -> None:
        box, tried = self.layouts.model.search, []
        limits = [
            (max(box.bounds[name][0], at - step), min(box.bounds[name][1], at + step))
            for name, at, step in zip(
                self.layouts.sliding, start.positions, self._steps, strict=True
            )
        ]

        def value(positions: Sequence[float]) -> float:
            tried.append(start._replace(positions=tuple(map(float, positions))))
            self._try(tried[-1:], math.inf)
            return self.trials[tried[-1]].value

        value(start.positions)
        if len(limits) == 1:
            minimize_scalar(
                lambda x: value([x]), bounds=limits[0], options={"xatol": 1e-6 * self._steps[0]}
            )
        else:
            options = {
                "xatol": 1e-4 * min(self._steps),
                "fatol": math.inf,
                "maxfev": 60 * len(limits),
            }
            minimize(
                value, np.mean(limits, axis=1), method="Nelder-Mead", bounds=limits, options=options
            )
        self.basin_bottoms.append(min(tried, key=lambda x: self.trials[x].value))
