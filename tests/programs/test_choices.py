"""Pure equilibria, and the best of them, against brute force."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory
from support import BATTLE, needs

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.finite.listing import pure

BACKENDS = ["highs", "glpk", "cbc", "gurobi_direct", "cplex_direct"]


def solve(name, model, **options):
    return pyo.SolverFactory(f"hexa_{name}").solve(model, pure=True, **options).game_solution


class SmallGame:
    """Integer players with a few rows each, and products of any two variables.

    Brute force works on the drawn numbers, and Pyomo's own evaluation checks what is loaded.
    """

    def __init__(self, seed):
        rng = random.Random(seed)
        self.model = m = pyo.ConcreteModel()
        m.firm = pyo.Block(range(rng.randint(2, 3)))
        for firm in m.firm.values():
            firm.x = pyo.Var(range(rng.randint(1, 3)), within=pyo.Integers)
            firm.rows = pyo.ConstraintList()
            for x in firm.x.values():
                x.bounds = rng.choice([(0, 1), (0, 1), (0, 1), (-1, 2)])
            for _ in range(rng.randint(0, 2)):
                activity = sum(rng.choice([-2, 1, 1.5, 3]) * x for x in firm.x.values())
                firm.rows.add(activity <= rng.choice([0, 1.5, 3]))
        self.variables = list(m.component_data_objects(pyo.Var))
        # With z = (1, all variables), each player maximizes z · form · z.
        self._forms = [self._add_goal(firm, rng) for firm in m.firm.values()]

    def _add_goal(self, firm, rng):
        z = [1, *self.variables]
        form = np.zeros((len(z), len(z)))
        for row, variable in enumerate(self.variables, 1):
            if variable.parent_block() is firm:
                form[row, 0] = rng.randint(-3, 3)
                for column in range(1, len(z)):
                    if rng.random() < 0.6:
                        form[row, column] = rng.randint(-8, 8) / 2
        form[1, -1] += 1
        payoff = sum(form[j, k].item() * z[j] * z[k] for j, k in np.argwhere(form).tolist())
        firm.goal = pyo.Objective(expr=payoff, sense=rng.choice([pyo.maximize, pyo.minimize]))
        return -int(firm.goal.sense) * form

    def payoffs(self):
        return [-int(firm.goal.sense) * pyo.value(firm.goal) for firm in self.model.firm.values()]

    def load(self, profile):
        for variable, value in zip(self.variables, itertools.chain(*profile), strict=True):
            variable.value = value

    def loaded(self):
        return tuple(tuple(x.value for x in firm.x.values()) for firm in self.model.firm.values())

    def equilibria(self):
        plans = list(map(self._plans, self.model.firm.values()))
        profiles = list(itertools.product(*plans))
        points = np.array([[1, *itertools.chain(*profile)] for profile in profiles])
        is_equilibrium = np.ones(len(profiles), bool)
        for player, form in enumerate(self._forms):
            table = (points @ form * points).sum(axis=1).reshape([len(own) for own in plans])
            is_equilibrium &= (table == table.max(axis=player, keepdims=True)).ravel()
        return list(itertools.compress(profiles, is_equilibrium))

    def _plans(self, firm):
        plans = []
        for plan in itertools.product(*(range(x.lb, x.ub + 1) for x in firm.x.values())):
            firm.x.set_values(dict(enumerate(plan)))
            if all(row.slack() >= 0 for row in firm.rows.values()):
                plans.append(plan)
        return plans


def add_a_wish(game, seed):
    """Return what a loaded profile scores, as maximized; None if it breaks a side constraint."""
    m = game.model
    first, last = game.variables[0], game.variables[-1]
    if seed % 4 == 0:
        return lambda: sum(game.payoffs())
    if seed % 4 == 1:
        m.wish = pyo.Objective(expr=first * last - 2 * last + 7)
        return lambda: -pyo.value(m.wish)
    if seed % 4 == 2:
        m.side = pyo.Constraint(expr=first + m.firm[0].goal.expr <= 1)
        return lambda: sum(game.payoffs()) if m.side.slack() >= 0 else None
    m.least = pyo.Var()
    m.floors = pyo.Constraint(
        list(m.firm), rule=lambda m, i: m.least <= -int(m.firm[i].goal.sense) * m.firm[i].goal.expr
    )
    m.wish = pyo.Objective(expr=m.least, sense=pyo.maximize)
    return lambda: min(game.payoffs())


def assert_is_best(seed, **options):
    game = SmallGame(seed)
    equilibria = game.equilibria()
    score = add_a_wish(game, seed)
    scores = {}
    for profile in equilibria:
        game.load(profile)
        if (value := score()) is not None:
            scores[profile] = value
    solution = solve("milp", game.model, **options)
    assert solution.status == ("optimal" if scores else "infeasible")
    if scores:
        assert scores[game.loaded()] == max(scores.values())
        assert solution.objective == (-1 if seed % 4 == 1 else 1) * max(scores.values())
        assert solution.payoffs.tolist() == game.payoffs()
    return solution.status


def test_a_pure_equilibrium_among_blocks():
    endings = set()
    for seed in range(120):
        game = SmallGame(seed)
        equilibria = game.equilibria()
        solution = solve("nash", game.model)
        assert solution.status == ("optimal" if equilibria else "infeasible")
        assert not equilibria or game.loaded() in equilibria
        endings.add(solution.status)
    assert len(endings) == 2


def test_the_best_pure_equilibrium_among_blocks():
    assert len({assert_is_best(seed) for seed in range(120)}) == 2


@pytest.mark.parametrize("proof", ["exact", "backend"])
@pytest.mark.parametrize("backend", BACKENDS)
def test_on_any_backend(backend, proof):
    needs(backend)
    # One game for each kind of wish, and one with no equilibrium.
    endings = [assert_is_best(seed, backend=backend, proof=proof) for seed in (0, 1, 2, 3, 5)]
    assert endings == ["optimal"] * 4 + ["infeasible"]


def two_items():
    """Both take item 0, for a total of 6, or both take item 1, for 10."""
    m = pyo.ConcreteModel()
    m.firm = pyo.Block([0, 1])
    for firm in m.firm.values():
        firm.x = pyo.Var([0, 1], within=pyo.Binary)
        firm.room = pyo.Constraint(expr=firm.x[0] + firm.x[1] <= 1)
    for i, firm in m.firm.items():
        gain = 3 * firm.x[0] + firm.x[1] * (1 + 4 * m.firm[1 - i].x[1])
        firm.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return m


def test_messages_say_what_the_verdict_rests_on():
    assert "proven best among the pure ones" in solve("milp", two_items()).message
    trusting = solve("milp", two_items(), proof="backend", backend="highs")
    assert (trusting.status, trusting.is_equilibrium, trusting.objective) == ("optimal", True, 10)
    assert "highs" in trusting.message
    assert not any(word in trusting.message.lower() for word in ("certified", "proven"))


def test_a_constraint_outside_the_blocks_only_chooses():
    model = two_items()
    model.side = pyo.Constraint(expr=model.firm[0].x[1] == 0)
    results = ModernFactory("hexa_milp").solve(model, pure=True)
    assert results.incumbent_objective == results.objective_bound == 6
    assert "bind no player: side" in results.game_solution.message
    model.other = pyo.Constraint(expr=model.firm[1].x[0] == 0)
    assert solve("milp", model).status == "infeasible"


def test_a_limit_that_the_backend_takes_for_infinite_proves_no_infeasibility():
    model = two_items()
    model.t = pyo.Var(bounds=(0, 1e21))
    model.side = pyo.Constraint(expr=model.t >= model.firm[0].x[0])
    model.wish = pyo.Objective(expr=model.t, sense=pyo.maximize)
    solution = solve("milp", model, proof="backend", backend="highs")
    assert (solution.status, solution.objective) == ("optimal", 1e21)


def test_refusals():
    model = two_items()
    model.t = pyo.Var()
    model.wish = pyo.Objective(expr=model.t)
    with pytest.raises(hx.GameError, match="Nothing limits t from below"):
        solve("milp", model)
    model.t.setlb(-2)
    assert solve("milp", model).objective == -2
    model.wish.set_value(model.firm[0].x[0])
    with pytest.raises(hx.GameError, match="use hexa_milp"):
        solve("nash", model)
    assert solve("milp", model).payoffs.tolist() == [5, 5]


def pure_totals(game):
    totals = {}
    for choices in itertools.product(*map(range, game.sizes)):
        earned = [
            game.own[i] + sum(A[:, choices[j]] for (p, j), A in game.blocks.items() if p == i)
            for i in game.players
        ]
        if all(row[k] == row.max() for row, k in zip(earned, choices, strict=True)):
            totals[choices] = sum(row.max() for row in earned)
    return totals


def small_matrices(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, rng.integers(2, 5)).tolist()
    pairs = itertools.permutations(range(len(sizes)), 2)
    return hx.PolymatrixGame({(i, j): rng.integers(-4, 5, (sizes[i], sizes[j])) for i, j in pairs})


def choices_in(solution):
    assert all(mix.max() == 1 for mix in solution.strategies)
    return tuple(int(mix.argmax()) for mix in solution.strategies)


@pytest.mark.parametrize("options", [{}, {"backend": "highs"}, {"proof": "backend"}], ids=str)
def test_pure_equilibria_of_games(options):
    endings = set()
    for seed in range(30 if options else 60):
        game = small_matrices(seed)
        totals = pure_totals(game)
        one = hx.solve(game, pure=True)
        best = hx.solve(game, "milp", pure=True, **options)
        assert one.status == best.status == ("optimal" if totals else "infeasible")
        if totals:
            assert choices_in(one) in totals
            assert totals[choices_in(best)] == best.objective == max(totals.values())
        endings.add(one.status)
    assert len(endings) == 2


def test_a_pure_equilibrium_under_side_constraints():
    model = hx.build_model(BATTLE)
    assert solve("milp", model).objective == 4
    model.fair = pyo.Constraint(expr=model.v[1] <= 2)
    assert solve("milp", model).exact() == ((1, 0), (1, 0))
    model.fairer = pyo.Constraint(expr=model.v[0] <= 1.5)
    assert solve("milp", model).message == "No pure equilibrium meets the side constraints."
    mixed = pyo.SolverFactory("hexa_milp").solve(model).game_solution
    assert mixed.exact()[0] == (Fraction(3, 4), Fraction(1, 4))


def test_the_best_of_very_many_pure_equilibria():
    """On a tree every colouring without a clash is one, and a node's own payoffs pick the best."""
    graph = nx.balanced_tree(2, 3)
    depths = nx.shortest_path_length(graph, 0)
    own = np.eye(4)[[depths[node] % 2 for node in graph]] * 0.5
    own[0] = [0, 0.5, 0.25, 0]
    solution = hx.solve(hx.network_game(graph, -np.eye(4), own=own), "milp", pure=True)
    assert (solution.status, solution.objective) == ("optimal", 7.25)


def test_a_colouring_that_backtracking_cannot_find():
    game = hx.network_game(nx.les_miserables_graph(), -np.eye(5), weight=None)
    [listed] = hx.equilibria(game, pure=True, limit=1)
    for solution in listed, hx.solve(game, pure=True):
        assert len(choices_in(solution)) == 77
        assert hx.certify(game, solution).regret == 0


def test_the_listing_gives_what_best_responses_found_only_once(monkeypatch):
    game = hx.network_game(nx.cycle_graph(7), -np.eye(3))
    expected = sorted(pure_totals(game))
    monkeypatch.setattr(pure, "_SLICE", 1)
    assert sorted(map(choices_in, hx.equilibria(game, pure=True))) == expected
