"""Small integer programs, solved and bounded in each exact way, against trying every point."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from pyomo_hexamatrix.exact.diagrams import Diagram
from pyomo_hexamatrix.exact.duality import LinearRows, least_cost
from pyomo_hexamatrix.exact.integer_programs import integer_optimum
from pyomo_hexamatrix.exact.linear import CONSTANT, tightened
from pyomo_hexamatrix.exact.simplex import Tableau

WIDTH = 3
TOP = 3


def programs():
    """Rows with the constant first, of which row 0 may be an equation; gains; and all points."""
    rng = np.random.default_rng(0)
    for number in range(150):
        rows = np.column_stack([rng.integers(-2, 9, 3), rng.integers(-4, 4, (3, WIDTH))])
        equations = [0] if number % 3 == 0 else []
        points = []
        for point in product(range(TOP + 1), repeat=WIDTH):
            slacks = rows @ (1, *point)
            if slacks.min() >= 0 and not slacks[equations].any():
                points.append(point)
        yield rows, equations, rng.integers(-5, 6, WIDTH), points


def as_linear(row):
    return {column: Fraction(entry) for column, entry in enumerate(row.tolist(), CONSTANT)}


def test_branch_and_bound_finds_the_optimum():
    tops = np.column_stack([np.full(WIDTH, TOP), -np.eye(WIDTH, dtype=int)])
    for rows, equations, gains, points in programs():
        matrix = np.vstack([rows, tops, [0, *gains]]).tolist()
        objective = WIDTH + len(matrix) - 1
        tableau = Tableau(matrix, [objective], lambda: None)
        best = None
        if tableau.start([WIDTH + row for row in equations]):
            best = integer_optimum(tableau, objective, range(WIDTH))
        found = None if best is None else best.value(objective)
        assert found == max((gains @ point for point in points), default=None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("variable", [0, 1])
def test_a_bound_cuts_a_line_to_a_ray(variable, sign):
    """On the line x + y = 0, either variable can be as far from 0 as is asked, on either side."""
    tableau = Tableau([[0, 1, 1]], [0, 1], lambda: None)
    assert tableau.start([2])
    assert tableau.bound(variable, sign, 3 * sign)
    assert tableau.value(variable) == -tableau.value(1 - variable) == 3 * sign
    assert not tableau.bound(variable, -sign, 2 * sign)


def test_a_diagram_finds_the_optimum():
    for rows, equations, gains, points in programs():
        conditions = [(as_linear(row), number in equations) for number, row in enumerate(rows)]
        best, is_proved = Diagram([(0, TOP)] * WIDTH, conditions).best(gains.tolist(), exactly=True)
        assert is_proved
        if points:
            assert best in points
            assert gains @ best == max(gains @ point for point in points)
        else:
            assert best is None


def test_bound_propagation_cuts_off_no_point():
    for rows, _, _, points in programs():
        boxes = tightened(list(map(as_linear, rows)), [[0, TOP], [0, None], [None, TOP]])
        for point in points:
            for value, (low, high) in zip(point, boxes, strict=True):
                assert low is None or low <= value
                assert high is None or value <= high


def test_bound_propagation_finds_the_limits():
    """With x, y >= 0, the row x + 2y <= 6 leaves x <= 6 and y <= 3."""
    assert tightened([as_linear(np.array([6, -1, -2]))], [[0, None]] * 2) == [[0, 6], [0, 3]]


def test_any_multipliers_give_a_bound_and_the_right_ones_a_tight_one():
    """The least x + y with x + 2y >= 2 and 3x + y >= 3 is 7/5, at the multipliers 2/5 and 1/5."""
    matrix = np.array([[1.0, 2.0], [3.0, 1.0]])
    program = LinearRows(*matrix.nonzero(), matrix.ravel(), np.array([2, 3]), np.full(2, np.inf))
    box = np.array([[0.0, 0.0], [9.0, 9.0]])
    proposals = [[0.4, 0.2], [np.nan, 1.0], *np.random.default_rng(0).normal(size=(50, 2))]
    bounds = [least_cost(program, np.ones(2), box, np.array(each))[0] for each in proposals]
    assert bounds[0] == pytest.approx(1.4)
    assert Fraction(max(bounds)) <= Fraction(7, 5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("entry", [np.nan, np.inf, -np.inf, 1e300])
@pytest.mark.parametrize("top", [0.0, 1.0, np.inf])
def test_a_product_that_is_not_finite_proves_nothing(entry, top):
    first = np.zeros(1, int)
    program = LinearRows(first, first, np.array([entry]), np.ones(1), np.full(1, np.inf))
    bound, reduced = least_cost(program, np.ones(1), np.array([[0], [top]]), np.array([1e10]))
    assert (bound, reduced.tolist()) == (-np.inf, [0])
