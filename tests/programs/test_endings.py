"""Searches that are stopped, numbers that are not finite, and advice that is followed."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pyomo.environ as pyo
import pytest
from support import ctrl_c_at

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.backends.relaxation import Relaxation
from pyomo_hexamatrix.driver.run import Run
from pyomo_hexamatrix.exact.integer_programs import Unproven
from pyomo_hexamatrix.programs.search import optimizer, proof
from pyomo_hexamatrix.programs.search.oracle import DeviationOracle

ADVICE = 'proof="backend"'


def solve(name, model, **options):
    options.setdefault("pure", True)
    return pyo.SolverFactory(f"hexa_{name}").solve(model, **options).game_solution


def standards(has_side_variable=False):
    """Both adopt standard 0 and earn 3 + 1, which best responses find; or 1, and earn 5 + 1.

    The continuous variable keeps the firms from having diagrams, so their proofs take a search.
    """
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.x = pyo.Var([0, 1], within=pyo.Binary)
        firm.extra = pyo.Var(bounds=(0, 1))
        firm.one = pyo.Constraint(expr=firm.x[0] + firm.x[1] <= 1)
    for i, firm in m.firm.items():
        gain = 3 * firm.x[0] + firm.x[1] * (1 + 4 * m.firm[1 - i].x[1]) + firm.extra
        firm.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    if has_side_variable:
        m.least = pyo.Var()
        m.floors = pyo.Constraint([0, 1], rule=lambda m, i: m.least <= m.firm[i].gain.expr)
        m.fairness = pyo.Objective(expr=m.least, sense=pyo.maximize)
    return m


def pennies(domain=pyo.Binary):
    """Its only equilibrium has x = 1/4 and y = 1/3."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Block(), pyo.Block()
    m.a.x, m.b.y = pyo.Var(within=domain), pyo.Var(within=domain)
    m.a.gain = pyo.Objective(expr=m.a.x * (3 * m.b.y - 1), sense=pyo.maximize)
    m.b.cost = pyo.Objective(expr=m.b.y * (4 * m.a.x - 1))
    return m


def assert_is_certified_but_not_best(solution, status):
    assert (solution.status, solution.is_equilibrium) == (status, True)
    assert solution.payoffs.tolist() == [4, 4]
    assert "not proven best" in solution.message


@pytest.mark.parametrize("has_side_variable", [False, True])
def test_the_first_iteration_certifies_an_equilibrium(has_side_variable):
    solution = solve("milp", standards(has_side_variable), max_iterations=1)
    assert_is_certified_but_not_best(solution, "maxIterations")
    assert solution.objective == (4 if has_side_variable else 8)


def test_ctrl_c_keeps_the_certified_equilibrium_over_a_better_candidate():
    steps = []
    with ctrl_c_at(lambda step: steps.append(step) or len(steps) == 3):
        assert_is_certified_but_not_best(solve("milp", standards()), "userInterrupt")


@pytest.mark.usefixtures("counted_clock")
@pytest.mark.parametrize("grounds", ["exact", "backend"])
def test_more_time_never_loses_an_equilibrium(grounds):
    totals = []
    whole = solve("milp", standards(), proof=grounds).seconds
    for share in np.linspace(0.5, 1.1, 16):
        now = Run.seconds.fget(None)  # The counted clock runs on from one solve to the next.
        solution = solve("milp", standards(), time_limit=now + share * whole, proof=grounds)
        totals.append(solution.objective if solution.is_equilibrium else 0)
        assert grounds == "exact" or ADVICE not in solution.message
    assert totals == sorted(totals)
    assert set(totals) == {0, 8, 12}


def test_a_proof_out_of_effort_keeps_the_certified_equilibrium(monkeypatch):
    prove = DeviationOracle.prove

    def prove_only_the_first(oracle, standing):
        if standing.objective > 8:
            raise Unproven
        return prove(oracle, standing)

    monkeypatch.setattr(DeviationOracle, "prove", prove_only_the_first)
    assert_is_certified_but_not_best(solve("milp", standards()), "feasible")


def spoil_the_backend(monkeypatch, spoil):
    solved = optimizer.Optimizer._ask_backend

    class Spoilt:
        def __init__(self, program):
            self.solve = lambda *arguments: spoil(program.solve(*arguments))

    def ask(self, gains, hint):
        self._on_backend = Spoilt(self._run.backend.prepare(self._scaled.model, "MILP"))
        return solved(self, gains, hint)

    monkeypatch.setattr(optimizer.Optimizer, "_ask_backend", ask)


@pytest.mark.parametrize("number", [nan, inf, -inf])
def test_a_backends_point_that_is_not_finite_is_an_error(number, monkeypatch):
    spoil_the_backend(monkeypatch, lambda end: replace(end, values={"z": np.full(3, number)}))
    solution = solve("nash", standards(), proof="backend")
    assert (solution.status, solution.is_equilibrium) == ("error", False)
    assert "NaN or infinity" in solution.message


@pytest.mark.parametrize("number", [nan, inf, -inf])
def test_a_backends_bound_that_is_not_finite_is_not_trusted(number, monkeypatch):
    def idle(outcome):
        return replace(outcome, values={"z": 0 * outcome.values["z"]}, bound=number)

    spoil_the_backend(monkeypatch, idle)
    solution = solve("milp", standards(), proof="backend", backend="highs")
    assert (solution.status, solution.objective) == ("optimal", 12)


def test_a_backend_that_denies_a_known_plan_is_not_trusted(monkeypatch):
    def deny_the_master(outcome):
        is_master = len(outcome.values["z"]) > 3
        return replace(outcome, ending="infeasible") if is_master else outcome

    spoil_the_backend(monkeypatch, deny_the_master)
    assert solve("milp", standards(), proof="backend", backend="highs").objective == 12


@pytest.mark.parametrize("part", ["point", "multipliers"])
@pytest.mark.parametrize("number", [nan, inf, -inf])
def test_a_proof_needs_no_finite_number_from_its_lp(part, number, monkeypatch):
    within = Relaxation.within

    def spoilt(*arguments):
        relaxed = within(*arguments)
        numbers = getattr(relaxed, part)
        if numbers is None:
            return relaxed
        return relaxed._replace(**{part: np.full(len(numbers), number)})

    monkeypatch.setattr(Relaxation, "within", spoilt)
    solution = solve("milp", standards())
    assert (solution.status, solution.objective) == ("optimal", 12)


@pytest.mark.parametrize("number", [nan, inf, -inf])
@pytest.mark.parametrize("name", ["x[1]", "extra"])
def test_a_warm_start_that_is_not_finite_is_no_start(name, number):
    model = standards()
    model.firm[0].find_component(name).set_value(number, skip_validation=True)
    solution = solve("nash", model, warmstart=True)
    assert (solution.status, solution.payoffs.tolist()) == ("optimal", [4, 4])


USES = {
    "gain": lambda m, f: f.gain.set_value(f.gain.expr + m.number * f.extra),
    "one": lambda m, f: f.one.set_value(m.number * f.x[0] + f.x[1] <= 1),
    "extra": lambda m, f: f.extra.setlb(m.number),
    "side": lambda m, f: m.add_component("side", pyo.Constraint(expr=f.extra >= m.number)),
}


@pytest.mark.parametrize("number", [nan, inf])
@pytest.mark.parametrize("component", list(USES))
def test_a_param_that_is_not_finite_is_refused(component, number):
    model = standards()
    model.number = pyo.Param(mutable=True, initialize=1)
    USES[component](model, model.firm[0])
    solver = pyo.SolverFactory("hexa_milp")
    assert solver.solve(model, pure=True).game_solution.status == "optimal"
    model.number = number
    with pytest.raises(hx.GameError, match=component):
        solver.solve(model, pure=True)


@pytest.mark.parametrize("is_rivals_term", [False, True])
def test_larger_units_mend_an_overflow(is_rivals_term):
    def model(size):
        m = pennies(pyo.UnitInterval)
        m.b.y.domain = pyo.Reals
        m.b.y.bounds = 0, size
        m.b.y.value = size
        m.b.cost.set_value(-m.b.y)
        m.a.gain.set_value(m.a.x + size * m.b.y * (1 if is_rivals_term else m.a.x))
        return m

    with pytest.raises(hx.GameError, match="Choose larger units"):
        solve("nash", model(1e200), warmstart=True)
    assert solve("nash", model(1.0)).payoffs[0] == 2


@pytest.mark.parametrize("has_an_aim", [False, True])
def test_the_ways_on_from_hexa_milp_without_pure(has_an_aim):
    model = standards(has_an_aim)
    without = ", with fairness, floors.0., floors.1. deactivated," if has_an_aim else ""
    with pytest.raises(hx.GameError, match=f"needs pure=True.* Use hexa_nash{without} for"):
        solve("milp", model, pure=False)
    assert solve("milp", model).payoffs.tolist() == [6, 6]
    if has_an_aim:
        model.fairness.deactivate()
        model.floors.deactivate()
    assert solve("nash", model, pure=False).payoffs.tolist() == [4, 4]


@pytest.mark.parametrize("pure", [False, True])
def test_pure_is_not_advised_where_it_would_be_refused(pure):
    model = pennies(pyo.UnitInterval)
    with pytest.raises(hx.GameError, match=r"^The product .* both are continuous. Use hexa_nash"):
        solve("milp", model, pure=pure)
    assert solve("nash", model, pure=pure).status == "optimal"
    assert (model.a.x.value, model.b.y.value) == (1 / 4, 1 / 3)


def test_a_lone_program_is_sent_to_hexa_nash():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.Integers, bounds=(0, 2.5))
    model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
    with pytest.raises(hx.GameError, match=r"one player's program\. Use hexa_nash"):
        solve("milp", model)
    assert solve("nash", model).payoffs.tolist() == [2]


def out_of_effort(monkeypatch, is_long):
    better_plan = proof.Proof.better_plan

    def give_up(search, cutoff):
        if is_long(search._feasible.region.title):
            raise Unproven
        return better_plan(search, cutoff)

    monkeypatch.setattr(proof.Proof, "better_plan", give_up)


@pytest.mark.parametrize(
    ("name", "model", "long_proofs", "first", "then"),
    [
        ("nash", standards, "firm", "feasible", "optimal"),
        ("milp", standards, "", "feasible", "optimal"),
        ("milp", standards, "the choice", "feasible", "optimal"),
        ("nash", pennies, "the choice", "maxIterations", "infeasible"),
    ],
)
def test_trust_settles_what_it_is_advised_for(name, model, long_proofs, first, then, monkeypatch):
    out_of_effort(monkeypatch, lambda title: title.startswith(long_proofs))
    solution = solve(name, model())
    assert solution.status == first
    assert ADVICE in solution.message
    assert solve(name, model(), proof="backend").status == then


@pytest.mark.parametrize("grounds", ["exact", "backend"])
@pytest.mark.parametrize("long_proofs", ["firm", "the choice"])
def test_trust_is_not_advised_where_the_backend_has_a_gap(long_proofs, grounds, monkeypatch):
    out_of_effort(monkeypatch, lambda title: title.startswith(long_proofs))
    spoil_the_backend(monkeypatch, lambda outcome: replace(outcome, bound=outcome.bound - 1))
    solution = solve("milp", standards(), proof=grounds)
    assert solution.status == "feasible"
    assert ADVICE not in solution.message
