"""Values and derivatives of a graph, against Pyomo's own."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate

from pyomo_hexamatrix.expressions import intervals
from pyomo_hexamatrix.expressions.expander import Expander
from pyomo_hexamatrix.expressions.formulas import ParametricPolynomial
from pyomo_hexamatrix.expressions.tape import Differentiator, Tape
from pyomo_hexamatrix.expressions.translation import Translator, as_expressions

SEEDS = range(15)
# Each is defined and moderate for any arguments. Pyomo can differentiate them all.
OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: 0.3 * a - 2 * b + 1,
    lambda a, b: -a,
    lambda a, b: a * b,
    lambda a, b: a * a,
    lambda a, b: a - a + b,
    lambda a, b: a / (2 * (1 + b**2)),
    lambda a, b: pyo.sin(a) ** 3,
    lambda a, b: (1 + a**2) ** -0.7,
    lambda a, b: (1 + a**2) ** pyo.cos(b),
    lambda a, b: 2 ** pyo.sin(a),
    lambda a, b: (base := 1 + a**2) * pyo.sqrt(base) / (1 + base),
    lambda a, b: pyo.exp(-(a**2)),
    lambda a, b: pyo.log(1 + a**2) + pyo.log10(2 + b**2),
    lambda a, b: pyo.tan(pyo.cos(a)) + pyo.atan(b),
    lambda a, b: pyo.asin(pyo.sin(a) / 2) * pyo.acos(pyo.cos(b) / 2),
]


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-11)


class Compiled:
    def __init__(self, variables, expressions):
        self.variables = list(variables)
        self.places = range(len(self.variables))
        expander = Expander(self.variables, ParametricPolynomial)
        translator = Translator(expander, set())
        self.formulas = expander.formulas
        self.graph = translator.graph
        self.roots = [translator.node_of(each) for each in expressions]
        self.differentiator = Differentiator(self.graph, self.roots, [], self.places)
        self.tape = self.differentiator.tape
        self.slots = self.tape.slots_of(self.roots)

    def point(self):
        return np.array([each.value for each in self.variables], float)

    def nodes(self):
        return self.tape.values(self.point())

    def values(self):
        return self.nodes()[self.slots]

    def jacobian(self):
        jacobian = np.zeros((len(self.roots), len(self.variables)))
        found = self.differentiator
        jacobian[found.rows, found.columns] = found.entries(self.nodes())
        return jacobian

    def gradient(self, root, is_counted=lambda column: True):
        """As `Graph.gradient` has it."""
        nodes = self.graph.gradient(root, is_counted)
        nodes = [nodes.get(column, self.graph.zero) for column in self.places]
        tape = Tape(self.graph, nodes, self.places)
        return tape.values(self.point())[tape.slots_of(nodes)]


def random_model(seed):
    """Its expressions share parts, some of which are named."""
    chance = random.Random(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=lambda m, i: chance.uniform(-2, 2))
    m.p = pyo.Param(range(2), initialize=lambda m, i: chance.uniform(0.5, 2), mutable=True)
    m.named = pyo.Expression(pyo.Any)
    parts = [*m.x.values(), *m.p.values(), m.p[0] * m.x[0] + m.x[1] / m.p[1]]
    for step in range(14):
        part = chance.choice(OPERATIONS)(chance.choice(parts), chance.choice(parts[-5:]))
        if step % 4 == 0:
            m.named[step] = part
            part = m.named[step]
        parts.append(part)
    return m, parts, Compiled(m.x.values(), parts)


def pyomos_jacobian(expressions, symbols):
    """Pyomo differentiates only an expression with a variable in it."""
    spare = pyo.Var(initialize=0)
    spare.construct()
    symbols = list(symbols)
    return np.array([differentiate(each + spare, wrt_list=symbols) for each in expressions])


@pytest.mark.parametrize("seed", SEEDS)
def test_values_and_jacobians_follow_the_params(seed):
    model, expressions, compiled = random_model(seed)
    for _ in range(2):
        assert compiled.values() == near([pyo.value(each) for each in expressions])
        assert compiled.jacobian() == near(pyomos_jacobian(expressions, model.x.values()))
        model.p[0] = 0
        model.p[1] = -1
        compiled.formulas.refresh()
        compiled.tape.refresh()


@pytest.mark.parametrize("seed", SEEDS)
def test_gradients_as_nodes(seed):
    model, expressions, compiled = random_model(seed)
    expected = pyomos_jacobian(expressions[-4:], model.x.values())
    for root, row in zip(compiled.roots[-4:], expected, strict=True):
        assert compiled.gradient(root) == near(row)
        assert compiled.gradient(root, {0, 3}.__contains__) == near(row * [1, 0, 0, 1])


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_in_params(seed):
    model, expressions, compiled = random_model(seed)
    expected = pyomos_jacobian(expressions, model.p.values())
    for parameter, column in zip(model.p.values(), expected.T, strict=True):
        of_weights = compiled.tape.weight_rates(compiled.formulas.derivatives(parameter))
        rates = compiled.differentiator.rates(compiled.nodes(), of_weights)
        assert rates[compiled.slots] == near(column)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_boxs_enclosures_hold_the_values_in_it(seed):
    _, _, compiled = random_model(seed)
    centre = compiled.point()
    widths = np.array([1e-9, 0.1, 3])
    boxes = intervals.outward(centre[:, None] - widths, centre[:, None] + widths)
    lowest, highest = compiled.tape.enclosures(boxes)[:, compiled.slots]
    assert (highest - lowest)[:, 0].max() < 1e-4
    for shares in np.random.default_rng(seed).uniform(-1, 1, (5, 4)):
        for box, width in enumerate(widths):
            values = compiled.tape.values(centre + width * shares)[compiled.slots]
            assert ((lowest[:, box] <= values) & (values <= highest[:, box])).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_way_back_to_pyomo(seed):
    model, expressions, compiled = random_model(seed)
    rebuilt = as_expressions(compiled.graph, compiled.roots, model.x)
    assert list(map(pyo.value, rebuilt)) == near(list(map(pyo.value, expressions)))


@pytest.mark.parametrize(
    ("name", "point", "slope"),
    [
        ("sinh", 0.7, math.cosh(0.7)),
        ("cosh", -0.7, math.sinh(-0.7)),
        ("tanh", 0.7, 1 - math.tanh(0.7) ** 2),
        ("tanh", 30, 4 * math.exp(-60)),
        ("asinh", -0.75, 0.8),
        ("acosh", 1.25, 4 / 3),
        ("atanh", 0.5, 4 / 3),
    ],
)
def test_hyperbolic_functions_on_paper(name, point, slope):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=point)
    compiled = Compiled([m.x], [getattr(pyo, name)(m.x)])
    assert compiled.values() == near([getattr(math, name)(point)])
    assert compiled.jacobian()[0] == pytest.approx([slope], rel=1e-13, abs=0)


def test_outside_the_domain_there_is_no_value():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=-2)
    undefined = [pyo.log(m.x), m.x**0.5, 1 / (m.x + 2), pyo.asin(m.x), m.x * pyo.sqrt(m.x)]
    values = Compiled([m.x], [*undefined, m.x**3]).values()
    assert not np.isfinite(values[:-1]).any()
    assert values[-1] == -8


def test_a_power_of_zero_has_its_slope_and_its_rate():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0)
    m.p = pyo.Param(initialize=2.5, mutable=True)
    compiled = Compiled([m.x], [m.x * pyo.sqrt(m.x), m.x**2, m.x**m.p])
    assert compiled.jacobian().tolist() == [[0], [0], [0]]
    of_weights = compiled.tape.weight_rates(compiled.formulas.derivatives(m.p))
    assert compiled.differentiator.rates(compiled.nodes(), of_weights)[compiled.slots[2]] == 0


def test_layers_do_not_grow_with_an_index_set():
    def compiled(hours):
        m = pyo.ConcreteModel()
        m.q = pyo.Var(range(3), range(hours), initialize=1)
        prices = [((t + 2) / sum(m.q[:, t])) ** 0.8 for t in range(hours)]
        profits = [
            sum(prices[t] * m.q[f, t] - m.q[f, t] ** 1.5 for t in range(hours)) for f in range(3)
        ]
        return Compiled(m.q.values(), profits)

    few, many = compiled(2), compiled(200)
    assert len(many.tape.layers) == len(few.tape.layers)
    assert len(many.tape.nodes) < 100 * len(few.tape.nodes)


@pytest.mark.parametrize("is_named", [False, True])
def test_a_deep_expression_that_uses_each_level_twice(is_named):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.5)
    m.level = pyo.Expression(range(1100))
    level, value, slope = m.x, 0.5, 1.0
    for day in m.level:
        level = pyo.sin(level) / 2 + level / 2
        value, slope = math.sin(value) / 2 + value / 2, slope * (math.cos(value) + 1) / 2
        if is_named:
            m.level[day] = level
            level = m.level[day]
    compiled = Compiled([m.x], [level])
    assert compiled.values() == near([value])
    assert compiled.jacobian()[0] == near([slope])
    assert compiled.gradient(compiled.roots[0]) == near([slope])
