"""Models with a Block per player, whose rows some plan meets with equality."""

import random
from fractions import Fraction
from itertools import product

import pyomo.environ as pyo

import pyomo_hexamatrix  # noqa: F401

from .spelling import ONE, Speller, assert_components_hold, typed_number, value_of

# Each kind of variable: its domain, and the values at which an optimum may have it.
KINDS = {
    "binary": (pyo.Binary, [0, 1]),
    "integer": (pyo.Integers, [-1, 0, 1, 2]),
    "continuous": (pyo.Reals, [Fraction("-0.3"), Fraction("1.7")]),
}


class Player:
    """Its variables are the keys (player, place). Only the last may be continuous."""

    def __init__(self, number, rng):
        kinds = [rng.choice(["binary", "binary", "integer"]) for _ in range(rng.randint(0, 2))]
        kinds.append(rng.choice(list(KINDS)))
        self.kinds = {(number, place): kind for place, kind in enumerate(kinds)}
        plan = {key: rng.choice(KINDS[kind][1]) for key, kind in self.kinds.items()}
        self.fixed = {key: plan[key] for key in plan if rng.random() < 0.1}
        self.rows = []
        for _ in range(rng.randint(0, 2)):
            terms = {key: decimal(rng) for key in plan}
            level = sum(terms[key] * plan[key] for key in plan)
            self.rows.append((terms | {ONE: -level}, rng.random() < 0.15))
        self.payoff = {}

    def corners(self):
        """Every plan that can be best: each whole choice, with the last variable at either end."""
        *keys, last = self.kinds
        choices = {
            key: [self.fixed[key]] if key in self.fixed else KINDS[kind][1]
            for key, kind in self.kinds.items()
        }
        for values in product(*map(choices.get, keys)):
            plan = dict(zip(keys, values, strict=True))
            ends = list(choices[last])
            if self.kinds[last] == "continuous" and last not in self.fixed:
                ends += [-at(terms, plan | {last: 0}) / terms[last] for terms, _ in self.rows]
            for end in ends:
                if self.allows(plan | {last: end}):
                    yield plan | {last: end}

    def allows(self, plan):
        ends = {key: KINDS[kind][1] for key, kind in self.kinds.items()}
        return all(ends[key][0] <= plan[key] <= ends[key][-1] for key in plan) and all(
            at(terms, plan) == 0 if is_equation else at(terms, plan) >= 0
            for terms, is_equation in self.rows
        )

    def earns(self, point):
        return sum(
            weight * point[one] * point.get(other, 1)
            for (one, other), weight in self.payoff.items()
        )


def decimal(rng):
    return Fraction(rng.choice([-1, 1]) * rng.choice([1, 2, 3, 7, 10, 10, 199]), 10)


def at(terms, plan):
    return sum(entry * (1 if key is ONE else plan[key]) for key, entry in terms.items())


def draw_players(seed):
    rng = random.Random(seed)
    players = [Player(number, rng) for number in range(rng.randint(2, 3))]
    keys = [key for player in players for key in player.kinds]
    for player in players:
        for own, other in product(player.kinds, [ONE, *keys]):
            if other is ONE or (other not in player.kinds and rng.random() < 0.6):
                player.payoff[own, other] = decimal(rng)
    return players


def typed_model(players, seed):
    rng, model, variables = random.Random(seed), pyo.ConcreteModel(), {}
    speller = Speller(model, variables, rng)
    model.firm = pyo.Block(range(len(players)))
    for player, block in zip(players, model.firm.values(), strict=True):
        block.x = pyo.Var(range(len(player.kinds)))
        for key, kind in player.kinds.items():
            variable = variables[key] = block.x[key[1]]
            variable.domain, values = KINDS[kind]
            variable.bounds = speller.number(values[0]), speller.number(values[-1])
            if key in player.fixed:
                variable.fix(typed_number(player.fixed[key]), skip_validation=True)
    for player, block in zip(players, model.firm.values(), strict=True):
        block.rows = pyo.ConstraintList()
        for terms, is_equation in player.rows:
            block.rows.add(speller.relation(terms, is_equation))
        sense, total = rng.choice([1, -1]), 0
        for own in player.kinds:
            price = {other: sense * w for (one, other), w in player.payoff.items() if one == own}
            total += variables[own] * speller.expression(price)
        block.goal = pyo.Objective(expr=total, sense=pyo.maximize if sense > 0 else pyo.minimize)
    return model, variables


def check(seed, spelling=None):
    """Assert that the game is solved, and no loaded value is false. Return the status.

    Each player has a plan and a bounded set, so an equilibrium exists and no refusal is right.
    """
    players = draw_players(seed)
    model, variables = typed_model(players, seed if spelling is None else spelling)
    solution = pyo.SolverFactory("hexa_nash").solve(model).game_solution
    assert solution.status == "optimal", solution.message
    assert_components_hold(model, are_means=any(len(plans) > 1 for plans in solution.plans))
    means = {key: Fraction(variable.value) for key, variable in variables.items()}
    for number, player in enumerate(players):
        best = max(player.earns(means | plan) for plan in player.corners())
        for _, plan in solution.plans[number]:
            named = {key: plan.get(variables[key].name, means[key]) for key in player.kinds}
            own = {key: Fraction(each).limit_denominator(10**7) for key, each in named.items()}
            assert all(own[key] % 1 == 0 for key in own if player.kinds[key] != "continuous")
            assert abs(player.earns(means | own) - best) < 1e-9
        goal = model.firm[number].goal
        assert abs(solution.payoffs[number] - best) < 1e-9
        assert abs(value_of(goal)[0] - (-best if goal.is_minimizing() else best)) < 1e-9
    return solution.status
