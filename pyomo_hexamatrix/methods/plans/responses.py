"""A player's best response: a backend proposes it, and a checked branch and bound proves it."""

from fractions import Fraction
from functools import cached_property
from math import frexp
from typing import Any

import numpy as np

from ...backends.compiled import CompiledModel
from ...backends.relaxation import Relaxation
from ...exact.duality import LinearRows, least_cost
from ...exact.integer_programs import Unproven
from ...game.programs import Plan, Program
from ...models.best_response import best_response_model
from ...runtime.arrays import Array
from ...solution.responses import FeasibleSet
from ..base import Run, solved

_NOISE = 1e-7
_MOST_NODES = 2_000_000


class Responder:
    """Its model is built once, and only the cost changes. `gains` are what each variable earns."""

    def __init__(self, run: Run, program: Program) -> None:
        self._run, self.feasible = run, FeasibleSet(program, run.look_at_clock)
        self._box = np.array(self.feasible.boxes, float).reshape(-1, 2).T
        self._is_integer = np.isin(np.arange(len(program.boxes)), program.integers)
        # Rounding a limit to a float must not cut a plan off.
        self._box += 4e-16 * np.abs(self._box) * ~self._is_integer * [[-1], [1]]
        self.solves = 0
        if program.boxes:
            rows = [_near_one(*row) for row in program.rows]
            self._model = best_response_model(
                list(map(tuple, self._box.T.tolist())), program.integers, rows
            )
            self._program = run.backend.prepare(self._model, "MILP" if program.integers else "LP")

    def proposed(self, gains: list[Fraction]) -> Plan | None:
        """The backend's answer, made exact; None if it has none, or if that breaks a constraint."""
        if not gains:
            return ()
        self.solves += 1
        outcome = self._program.solve({"cost": _cost(gains)[0]}, self._run.seconds_left)
        if outcome.ending in ("infeasible", "unbounded"):
            return None
        point = solved(outcome, f"The best response of {self.feasible.program.title}")["z"]
        return self._near(point, gains, None)

    def _near(self, point: Array, gains: list[Fraction], cutoff: Fraction | None) -> Plan | None:
        """The best plan with the point's integers, and with what it has at a limit left there."""
        boxes = []
        for number, is_integer, (low, high) in zip(
            point.tolist(), self._is_integer, self.feasible.boxes, strict=True
        ):
            ends = [end for end in (low, high) if abs(number - end) <= 1e-9 * (high - low)]
            ends = [min(max(Fraction(round(number)), low), high)] if is_integer else ends
            boxes.append((ends[0], ends[0]) if ends else (low, high))
        return self.feasible.best_within(boxes, gains, cutoff)

    @cached_property
    def _compiled(self) -> CompiledModel:
        return CompiledModel(self._model)

    def better(self, gains: list[Fraction], cutoff: Fraction | None) -> Plan | None:
        """A plan that gains more than `cutoff`. None proves that there is none."""
        if not gains:
            return () if cutoff is None else None
        model, (cost, unit) = self._compiled, _cost(gains)
        relaxation = Relaxation(model, {"cost": cost})
        rows = LinearRows(model.rows, model.columns, model.entries, *model.at({"cost": cost})[1:])
        # The least float that is no less than the cost to beat.
        target = np.inf if cutoff is None else float(np.nextafter(float(-cutoff / unit), np.inf))
        pending = [self._box]
        for _ in range(_MOST_NODES):
            if not pending:
                return None
            self._run.look_at_clock()
            box = pending.pop().copy()
            point, multipliers, _ = relaxation.within(box, np.inf, self._run.seconds_left)
            if point is None and any(
                least_cost(rows, 0 * cost, box, s * multipliers)[0] > 0 for s in (1, -1)
            ):
                continue
            distances = np.zeros(1)
            if point is not None:
                least, reduced = least_cost(rows, cost, box, multipliers)
                if least >= target:
                    continue
                self._fix(box, reduced, target - least)
                distances = np.abs(point - point.round()) * (self._is_integer & (box[0] < box[1]))
            if point is not None and distances.max() > _NOISE:
                place = int(distances.argmax())
                down, up = box.copy(), box
                down[1, place], up[0, place] = np.floor(point[place]), np.ceil(point[place])
                pending += [side for side in (down, up) if side[0, place] <= side[1, place]]
            elif (plan := self._settled(box, point, gains, cutoff)) is not None:
                return plan
        raise Unproven(f"A best response was not proved in {_MOST_NODES:,} branches.")

    def _fix(self, box: Array, reduced: Array, room: float) -> None:
        """Reduced-cost fixing: an integer moves no further than the room left pays for."""
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(
                self._is_integer & (reduced != 0), np.floor(1.001 * room / np.abs(reduced)), np.inf
            )
        box[1] = np.where(reduced > 0, np.minimum(box[1], box[0] + reach), box[1])
        box[0] = np.where(reduced < 0, np.maximum(box[0], box[1] - reach), box[0])

    def _settled(
        self, box: Array, point: Any, gains: list[Fraction], cutoff: Fraction | None
    ) -> Plan | None:
        """What floats cannot tell from a tie, exact arithmetic decides."""
        if point is not None and (plan := self._near(point, gains, cutoff)) is not None:
            return plan
        ends = zip(box.T.tolist(), self.feasible.boxes, self._is_integer, strict=True)
        boxes = [
            list(map(Fraction, narrowed)) if is_integer else given
            for narrowed, given, is_integer in ends
        ]
        return self.feasible.best_within(boxes, gains, cutoff)


def _power_of_two(numbers: Any) -> Fraction:
    return Fraction(2) ** frexp(max(map(abs, numbers)) or 1)[1]


def _cost(gains: list[Fraction]) -> tuple[Array, Fraction]:
    unit = _power_of_two(gains) / 64
    return np.array([-gain / unit for gain in gains], float), unit


def _near_one(
    lower: Any, terms: dict[int, Fraction], upper: Any
) -> tuple[Any, dict[int, float], Any]:
    unit = _power_of_two(terms.values())
    lower, upper = (None if end is None else float(end / unit) for end in (lower, upper))
    return lower, {place: float(entry / unit) for place, entry in terms.items()}, upper
