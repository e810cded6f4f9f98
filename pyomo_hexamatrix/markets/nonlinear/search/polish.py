"""Polish a rough solution to the last digits, by Newton's method on x − clip(x − F(x)) = 0.

    repeat, while the error falls
        hold each variable that is nearer to a limit than its F is to 0
        take a Newton step on F[j] = 0 for the others, and for the checks that are broken

Unlike the Fischer–Burmeister function, this puts a variable exactly at its limit.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Array, Mask
from ....runtime.clock import tick
from ...search.factoring import SingularError
from ..problem import Evaluation
from .system import MovingSystem, Scales

# A multiple root gains less than a binary digit in each round.
_MOST_ROUNDS = 200
# The polish ends after this many rounds that did not cut the least error to this share.
_MOST_IDLE_ROUNDS = 3
_PROGRESS = 0.9
# These are in scaled units: an error that no round can improve, the diagonal's δ in case the
# solutions tie, and what is taken for the rounding of a 0.
_SOLVED = 2e-16
_REGULARIZATION = 1e-10
_NOISE = 1e-13
# A longer step comes from equations that contradict each other, and would only inflate the duals.
_LONGEST_STEP = 1e4
# A root at 0 has no size of its own to be measured by, so this share of the start's is used.
_VANISHED = 1e-9
# A check that is off by less than this follows from the other conditions, or is right anyway.
_HARMLESS = 1e-14
# A multiple root is often a typed number, and this many digits of it are found.
_DIGITS_OF_A_ROOT = 10


class NewtonIterate(NamedTuple):
    """A search's point, with its scaled error. A candidate is meant to be right to rounding."""

    here: Evaluation
    residual: float
    is_candidate: bool = False


def polish(system: MovingSystem, here: Evaluation) -> Iterator[NewtonIterate]:
    """A variable that has all but vanished since the start is first tried at 0, or at its limit."""
    if not system.size:
        return
    x = system.x_of(here)
    snapped = _snapped(system, x, _VANISHED * system.start_units)
    if not np.array_equal(snapped, x) and (there := system.at(snapped)):
        yield from _polished(system, there)
    yield from _polished(system, here)


def _snapped(system: MovingSystem, x: Array, margins: Array) -> Array:
    snapped = x
    for target in (system.clipped(np.zeros(system.size)), system.lower, system.upper):
        snapped = np.where(np.abs(x - target) <= margins, target, snapped)
    return snapped


def _polished(system: MovingSystem, here: Evaluation) -> Iterator[NewtonIterate]:
    best = None
    least = np.inf
    idle = 0
    for _ in range(_MOST_ROUNDS):
        tick()
        slopes = system.slopes_at(here)
        scales = system.scales_at(here, slopes)
        error = float(np.abs(system.errors(here, scales)).max(initial=0.0))
        idle = 0 if error < _PROGRESS * least else idle + 1
        if error < least:
            least, best = error, (here, scales)
        if error <= _SOLVED or idle == _MOST_IDLE_ROUNDS:
            break
        there = _stepped(system, here, system.scaled(slopes, scales), scales)
        if there is None:
            break
        here = there
    if best:
        yield from _candidates(system, *best)


def _stepped(
    system: MovingSystem, here: Evaluation, terms: Array, scales: Scales
) -> Evaluation | None:
    size = system.size
    errors = system.errors(here, scales)
    at_lower, at_upper = _held(system, here, scales)
    is_held = at_lower | at_upper
    terms = np.where(is_held[system.rows], 0.0, terms)
    diagonal = is_held[:size].astype(float)
    with suppress(SingularError):
        if system.has_freedom or np.abs(errors[size:]).max(initial=0.0) > _HARMLESS:
            step = _least_step(system, system.x_of(here), terms, diagonal, errors)
        else:
            step = system.square_solver(terms, diagonal + _REGULARIZATION)(-errors[:size])
        if not np.abs(step).max(initial=0.0) <= _LONGEST_STEP:
            return None
        moved = system.clipped(system.x_of(here) + step * scales.units)
        moved[at_lower[:size]] = system.lower[at_lower[:size]]
        moved[at_upper[:size]] = system.upper[at_upper[:size]]
        return system.at(moved)
    return None


def _least_step(
    system: MovingSystem, x: Array, terms: Array, diagonal: Array, errors: Array
) -> Array:
    """If it would push variables past limits that they are at, it is found again without them."""
    step = system.least_squares(terms, diagonal, _REGULARIZATION)(-errors)
    is_blocked = ((x == system.lower) & (step < 0)) | ((x == system.upper) & (step > 0))
    if not (is_blocked & (diagonal == 0)).any():
        return step
    terms = np.where(is_blocked[system.columns], 0.0, terms)
    return system.least_squares(terms, diagonal, _REGULARIZATION)(-errors)


def _held(system: MovingSystem, here: Evaluation, scales: Scales) -> tuple[Mask, Mask]:
    below, above = system.distances(here, scales)
    values = here.values[system.places] * scales.weights
    return below <= values, above <= -values


def _candidates(system: MovingSystem, here: Evaluation, scales: Scales) -> Iterator[NewtonIterate]:
    """The point snapped to each 0 or limit within rounding; as it is; and with short numbers."""

    def variants() -> Iterator[Array]:
        x = system.x_of(here)
        snapped = _snapped(system, x, _NOISE * scales.units)
        yield snapped
        yield x
        yield _shortened(system, snapped)

    tried = set()
    for variant in variants():
        if variant.tobytes() not in tried and (there := system.at(variant)):
            tried.add(variant.tobytes())
            yield NewtonIterate(there, system.residual(there, scales), is_candidate=True)


def _shortened(system: MovingSystem, x: Array) -> Array:
    """Only an entry that is much shorter than the digits allow is changed."""
    short = np.array([float(f"{entry:.5g}") for entry in x.tolist()])
    is_near = np.abs(short - x) <= 10.0**-_DIGITS_OF_A_ROOT * np.abs(x)
    return system.clipped(np.where(is_near, short, x))
