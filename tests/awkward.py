"""Seeded awkward games, and every verdict on one, checked against the oracle."""

from collections import Counter
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
from oracle import Oracle, at, fraction

import pyomo_hexamatrix as hx

KINDS = ["cell", "row", "column", "near ties", "ties", "shift", "scales", "cells and near ties"]
KINDS += ["cancelling cells and near ties"]
SHAPES = [(2, 2), (3, 2), (3, 3), (4, 3), (4, 4), (2, 2, 2), (3, 2, 3), (2, 2, 2, 2), (2, 3, 1, 2)]


def awkward_game(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    sizes = SHAPES[rng.integers(len(SHAPES))]
    top = 3 if "ties" in kind else 10
    blocks = {
        (i, j): rng.integers(top, size=(sizes[i], sizes[j])).astype(float)
        for i, j in permutations(range(len(sizes)), 2)
        if len(sizes) == 2 or rng.random() < 0.8
    }
    own = [rng.integers(top, size=size) * float(seed % 4 == 0) for size in sizes]
    outlier, gap = 10.0 ** rng.integers(6, 16), 10.0 ** -rng.integers(3, 10)
    exponents, is_alike = rng.integers(-9, 13, len(sizes)), rng.random() < 0.7
    for (i, _), block in blocks.items():
        if "near" in kind:
            block[:] = (block + gap * rng.integers(-1, 2, block.shape)).round(12)
        size = (outlier if is_alike else 10.0 ** rng.integers(6, 16)) * rng.choice([-1, -1, -1, 1])
        size = -outlier if "cancelling" in kind else size
        row, column = rng.integers(block.shape)
        if "cell" in kind:
            block[rng.random(block.shape) < (0.5 if "cancelling" in kind else 0.2)] = size
        elif kind in ("row", "column") and rng.random() < 0.7:
            place = (row, slice(None)) if kind == "row" else (slice(None), column)
            block[place] = size + block[place] * rng.integers(2)
        elif kind == "shift":
            block += size / 10
        elif kind == "scales":
            block[:] = np.char.mod(f"%de{exponents[i]}", block).astype(float)
    return hx.PolymatrixGame(blocks, sizes, own=None if kind == "scales" else own)


def audit(game, seed=0, intended=None):
    """Assert that no verdict is false of the intended game, and count those that are withheld."""
    oracle, withheld = Oracle(intended or game), Counter()
    truth = oracle.equilibria()
    pure = {each for each in truth if all(max(mix) == 1 for mix in each)}
    for profile in product(*map(np.eye, game.sizes)):
        assert hx.certify(game, profile).is_equilibrium == (tuple(map(tuple, profile)) in pure)
    solution = hx.solve(game, seed=seed, max_iterations=10**6)
    withheld["equilibrium"] += not solution.is_equilibrium
    if solution.is_equilibrium:
        _check_point(oracle, solution)
    for search, wanted in ((hx.equilibria(game), truth), (hx.equilibria(game, pure=True), pure)):
        listed = [_check_point(oracle, each) for each in search]
        assert len(set(listed)) == len(listed)
        assert set(listed) == wanted if search.complete else set(listed) <= wanted
        withheld["complete"] += not search.complete
    total = oracle.row(dict.fromkeys(range(oracle.count, oracle.width), 1))
    best = max(at(total, corner) for corner in oracle.corners())
    withheld["best"] += _check_best(oracle, hx.solve(game, "milp"), best)
    withheld["best"] += _check_big_m(game, oracle, np.random.default_rng(seed))
    return withheld


def _check_point(oracle, solution):
    exact = solution.exact()
    assert oracle.is_equilibrium(exact)
    assert np.allclose(
        np.concatenate(exact).astype(float), np.concatenate(solution.strategies), 0, 1e-6
    )
    return exact


def _check_best(oracle, solution, best):
    if solution.status == "infeasible":
        assert best is None
    elif solution.status == "optimal":
        _check_point(oracle, solution)
        assert solution.objective == float(best)
    return solution.status not in ("infeasible", "optimal")


def _check_big_m(game, oracle, rng):
    """Maximize a value less a fee, due if a strategy is played; another value has a floor."""
    big_m, fee = 10 ** int(rng.integers(3, 13)), int(rng.integers(1, 5))
    last, strategy = oracle.width - 1, int(rng.integers(game.sizes[0]))
    payoffs = sorted({corner[last] for corner in oracle.corners()})
    floor = float(f"{float(rng.choice(payoffs)) + rng.choice([-1, 0, 0, 1e-6, 1]):.10g}")
    model = hx.build_model(game)
    model.phi.deactivate()
    model.z = pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint(expr=model.x[0, strategy] <= big_m * model.z)
    model.floor = pyo.Constraint(expr=model.v[oracle.players - 1] >= floor)
    model.goal = pyo.Objective(expr=model.v[0] - fee * model.z, sense=pyo.maximize)
    scores = [
        corner[oracle.count] - fee * z
        for z in (0, 1)
        for corner in oracle.corners(
            [oracle.row({strategy: -1}, big_m * z), oracle.row({last: 1}, -fraction(floor))]
        )
    ]
    solution = pyo.SolverFactory("hexa_milp").solve(model).game_solution
    if solution.status == "optimal":
        assert model.z.value in (0, 1)
        assert Fraction(model.x[0, strategy].value) <= big_m * model.z.value
        assert model.v[oracle.players - 1].value >= floor
    return _check_best(oracle, solution, max(scores, default=None))
