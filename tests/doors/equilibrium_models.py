"""Equilibrium models in every documented form, with side conditions on every kind of variable."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
from oracle import ExactGame, Oracle, at
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix as hx

from .spelling import ONE, Speller, assert_components_hold, combined, typed_number, value_of

SHAPES = [(2, 2), (2, 2), (3, 2), (3, 3), (2, 1), (2, 2, 1), (2, 2, 2), (1, 3, 2), (2, 1, 2, 1)]
PHI_ENDINGS = ["phi", "regrets", "weights", "objective variable", "profits"]
CONSTRAINT_ENDINGS = ["complementarity", "products", "product per player"]
MILP_ENDINGS = ["big-M", "big-M", "retired phi", "indices"]
MASSES = [Fraction(text) for text in ("1", "1", "1", "2.5", "4", "0.2")]


@dataclass
class Meaning:
    """What a model says. Variables are keys: (kind, player, strategy), or (kind, player).

    The kinds are x, p, v, s (slack), u (payoff), b (big-M binary), r (report), and z, a binary fee.
    """

    game: ExactGame
    ending: str
    masses: list
    signs: list
    has_p: list
    has_slacks: bool
    has_payoffs: bool
    has_reports: bool
    big_m: Fraction = Fraction(100)
    # (key, "lb" or "ub" or "fix", number), (linear expression, is_equation), and keys.
    limits: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    binaries: list = field(default_factory=list)
    objective: dict | None = None
    selects: bool = False

    @property
    def pairs(self):
        return [(i, k) for i, size in enumerate(self.game.sizes) for k in range(size)]

    def amount(self, i, k):
        """The mass on a strategy, in the model's variables."""
        if not self.has_p[i]:
            return {("x", i, k): 1}
        return {ONE: 1, ("p", i): -1} if k else {("p", i): 1}

    def earned(self, i, k):
        """A strategy's payoff, or its cost, in the model's probabilities."""
        terms = [(self.game.own[i][k], {ONE: 1})]
        for (paid, j), block in self.game.blocks.items():
            for reply in range(self.game.sizes[j]) if paid == i else ():
                terms.append((block[k, reply] / self.masses[j], self.amount(j, reply)))
        return combined((self.signs[i], combined(*terms)))

    def continuous_keys(self):
        keys = [("v", i) for i in range(len(self.masses))]
        keys += [("p", i) for i, has_p in enumerate(self.has_p) if has_p]
        keys += [("x", i, k) for i, k in self.pairs if not self.has_p[i]]
        keys += [("s", *pair) for pair in self.pairs if self.has_slacks]
        keys += [("u", *pair) for pair in self.pairs if self.has_payoffs]
        return keys + [("r", 0)] * self.has_reports

    def as_row(self, oracle, terms, fee=0):
        """A linear expression over the oracle's (probabilities, payoffs, 1)."""
        total = np.array(oracle.row({}))
        for key, entry in terms.items():
            total = total + entry * np.array(self._row_of(oracle, key, fee))
        return list(total)

    def _row_of(self, oracle, key, fee):
        if key is ONE or key[0] == "z":
            return oracle.row({}, 1 if key is ONE else fee)
        kind, i, k = (*key, 0)[:3]
        if kind in "xp":
            return oracle.row({oracle.starts[i] + k: self.masses[i]})
        if kind == "v":
            return oracle.row({oracle.count + i: self.signs[i]})
        if kind == "s":
            return oracle.slacks[oracle.starts[i] + k]
        if kind == "u":
            return self.as_row(oracle, self.earned(i, k))
        return self.as_row(oracle, REPORT)


REPORT = {("v", 0): Fraction("0.3"), ("v", 1): 1, ONE: Fraction("12.1")}


def draw_game(rng, sizes):
    """Few distinct payoffs in cents, so that ties are common. Some players affect nobody."""
    cents = [Fraction(rng.randint(-600, 600), 100) for _ in range(2)]
    numbers = [0, 0, 1, 2, *cents, sum(cents), Fraction(rng.randint(-99, 99), 10)]

    def array(*shape):
        entries = [Fraction(rng.choice(numbers)) for _ in range(int(np.prod(shape)))]
        return np.array(entries, object).reshape(shape)

    pairs = [pair for pair in permutations(range(len(sizes)), 2) if rng.random() < 0.85]
    own = [array(size) * rng.randint(0, 1) for size in sizes]
    return ExactGame(sizes, {(i, j): array(sizes[i], sizes[j]) for i, j in pairs}, own)


def draw_meaning(seed):
    rng = random.Random(seed)
    game = draw_game(rng, rng.choice(SHAPES))
    ending = rng.choice(PHI_ENDINGS + CONSTRAINT_ENDINGS + MILP_ENDINGS)
    share_of_p = 0 if ending == "indices" else rng.choice([0, 0, 0.5, 1])
    has_p = [size == 2 and rng.random() < share_of_p for size in game.sizes]
    has_masses, has_costs = rng.random() < 0.3, rng.random() < 0.4
    meaning = Meaning(
        game,
        ending,
        [rng.choice(MASSES) if has_masses and not each else Fraction(1) for each in has_p],
        [rng.choice([1, -1, -1]) if has_costs else 1 for _ in has_p],
        has_p,
        *(rng.random() < 0.35 for _ in range(3)),
    )
    meaning.selects = ending in MILP_ENDINGS or rng.random() < 0.6
    for key in meaning.continuous_keys():
        if key[0] not in "xp" and rng.random() < 0.15:  # Bounds that ask nothing.
            meaning.limits += [(key, "ub", 1000)] + [(key, "lb", -1000)] * (key[0] != "s")
    if meaning.selects:
        _draw_selection(meaning, rng)
    return meaning


def _draw_selection(meaning, rng):
    """Conditions that some equilibrium meets with equality, or misses by a little."""
    oracle, keys = Oracle(meaning.game), meaning.continuous_keys()
    corner = rng.choice(sorted(oracle.corners()))

    def level_of(terms):
        level = Fraction(round(at(meaning.as_row(oracle, terms), corner) * 10**4), 10**4)
        return level + rng.choice([0, 0, 0, 0, Fraction(1, 10**4), Fraction(-1, 10)])

    def decimal():
        return Fraction(rng.choice([-199, -10, 2, 7, 10, 10, 33]), 10)

    for _ in range(rng.randint(0, 2)):
        key, kind = (
            rng.choice(keys),
            rng.choice(["lb", "ub", "lb", "ub", "fix", "row", "row", "=="]),
        )
        if kind in ("row", "=="):
            terms = {each: decimal() for each in rng.sample(keys, rng.randint(1, 3))}
            meaning.rows.append((terms | {ONE: -level_of(terms)}, kind == "=="))
        else:
            level = level_of({key: 1})
            if key[0] in "xps":
                level = max(level, 0) if key[0] != "p" else min(max(level, 0), 1)
            meaning.limits.append((key, kind, level))
    whole = [
        key for key in keys if key[0] in "xps" and key not in (each[0] for each in meaning.limits)
    ]
    if whole and rng.random() < 0.2:
        meaning.binaries.append(rng.choice(whole))
    if meaning.ending == "big-M":
        meaning.big_m = rng.choice([Fraction(100), Fraction(10**6), Fraction("2.5")])
        if rng.random() < 0.5:
            limit = rng.choice(
                [("ub", 0), ("lb", 1), ("fix", 0), ("fix", 1), ("lb", Fraction(1, 2))]
            )
            meaning.limits.append((("b", *rng.choice(meaning.pairs)), *limit))
    if meaning.ending in MILP_ENDINGS or (
        meaning.ending in CONSTRAINT_ENDINGS and rng.random() < 0.5
    ):
        meaning.objective = {each: decimal() for each in rng.sample(keys, 3)} | {ONE: decimal()}
        if rng.random() < 0.3:  # A fee, which is due if a strategy is played.
            meaning.objective["z", 0] = Fraction("-1.5")
            played = meaning.amount(*rng.choice(meaning.pairs))
            meaning.rows.append((combined((10**6, {("z", 0): 1}), (-1, played)), False))


def with_unconnected_players(meaning):
    """Two more players with huge payoffs and one equilibrium, in which they earn nothing."""
    count, game = len(meaning.masses), meaning.game
    block = np.array([[0, 0], [-987654321, -123456789]]) * Fraction(1)
    blocks = game.blocks | {(count, count + 1): block, (count + 1, count): block}
    own = game.own + [np.array([Fraction(0)] * 2)] * 2
    changes = dict(
        game=ExactGame((*game.sizes, 2, 2), blocks, own),
        masses=meaning.masses + [Fraction(1)] * 2,
        signs=[*meaning.signs, 1, 1],
        has_p=[*meaning.has_p, False, False],
    )
    return Meaning(**vars(meaning) | changes)


class TypedModel:
    """One spelling of a meaning: the names, the order, and the way each row is written."""

    def __init__(self, meaning, seed):
        self.meaning, self.rng = meaning, random.Random(seed)
        self.model, self.variables = pyo.ConcreteModel(), {}
        self._naming = self.rng.choice(["indexed", "indexed", "blocks", "apart"])
        self._is_listed = meaning.ending != "indices" and self.rng.random() < 0.4
        self._labels = self.rng.choice([range(9), ["up", "mid", "down"], [30, 20, 10]])
        self.order = self.rng.sample(range(len(meaning.masses)), len(meaning.masses))
        self._speller = Speller(self.model, self.variables, self.rng)
        self._constraints = {}
        self._declare_variables()
        self._state_the_game()
        self._state_the_ending()
        self._state_the_selection()
        self._add_constraints()

    def _declare(self, kind, keys, make):
        """Add the components of one kind, and return their members by key."""
        model, members = self.model, {}
        keys = sorted(keys, key=lambda key: self.order.index(key[0]))
        if self._naming == "blocks" and model.component("firm") is None:
            model.firm = pyo.Block(self.order)
        groups = {}
        for key in keys:
            index = tuple(self._labels[k] for k in key[1:])
            if self._naming == "indexed":
                groups.setdefault((model, kind), {})[(key[0], *index) if index else key[0]] = key
            elif self._naming == "blocks":
                groups.setdefault((model.firm[key[0]], kind), {})[index[0] if index else None] = key
            else:
                groups.setdefault((model, f"{kind}{key[0]}"), {})[index[0] if index else None] = key
        for (block, name), key_at in groups.items():
            component = make() if None in key_at else make(list(key_at))
            block.add_component(name, component)
            members |= {key: (component, index) for index, key in key_at.items()}
        return members

    def _declare_variables(self):
        meaning = self.meaning
        keys = meaning.continuous_keys()
        keys += [("b", *pair) for pair in meaning.pairs if meaning.ending == "big-M"]
        keys += [("z", 0)] * (("z", 0) in (meaning.objective or ()))
        domains = dict(
            x=pyo.NonNegativeReals,
            p=pyo.UnitInterval,
            s=pyo.NonNegativeReals,
            b=pyo.Binary,
            z=pyo.Binary,
        )
        for kind in self.rng.sample("xpvsubrz", 8):
            own = [key[1:] for key in keys if key[0] == kind]
            domain = domains.get(kind, pyo.Reals)
            members = self._declare(kind, own, lambda *index, d=domain: pyo.Var(*index, within=d))
            self.variables |= {(kind, *key): var[index] for key, (var, index) in members.items()}

    def _require(self, kind, key, terms, is_equation=False):
        self._constraints.setdefault(kind, {})[key] = self._speller.relation(terms, is_equation)

    def _state_the_game(self):
        meaning = self.meaning
        self._payoffs, self._slacks = {}, {}
        for i, size in enumerate(meaning.game.sizes):
            if not meaning.has_p[i]:
                total = {("x", i, k): 1 for k in range(size)} | {ONE: -meaning.masses[i]}
                self._require("total", (i,), total, is_equation=True)
        for i, k in meaning.pairs:
            payoff = meaning.earned(i, k)
            if meaning.has_payoffs:
                self._require("earns", (i, k), payoff | {("u", i, k): -1}, is_equation=True)
                payoff = {("u", i, k): 1}
            slack = combined((meaning.signs[i], {("v", i): 1}), (-meaning.signs[i], payoff))
            if meaning.has_slacks:
                self._require("lacks", (i, k), slack | {("s", i, k): -1}, is_equation=True)
                slack = {("s", i, k): 1}
            elif meaning.ending != "complementarity":
                self._require("best", (i, k), slack)
            self._payoffs[i, k], self._slacks[i, k] = payoff, slack
        if meaning.has_reports:
            self._require("reports", (0,), REPORT | {("r", 0): -1}, is_equation=True)

    def _products(self, factors, player):
        spell, meaning = self._speller.expression, self.meaning
        pairs = [pair for pair in meaning.pairs if pair[0] == player]
        return sum(spell(meaning.amount(*pair)) * spell(factors[pair]) for pair in pairs)

    def _state_the_ending(self):
        meaning, model, ending = self.meaning, self.model, self.meaning.ending
        players, relation = range(len(meaning.masses)), self._speller.relation
        constraints = self._constraints.setdefault("either", {})
        if ending in (*PHI_ENDINGS, "retired phi"):
            self._state_phi(players)
        elif ending == "product per player":
            constraints |= {(i,): self._products(self._slacks, i) <= 0 for i in players}
        elif ending == "products":
            spell = self._speller.expression
            for pair, slack in self._slacks.items():
                constraints[pair] = spell(meaning.amount(*pair)) * spell(slack) == 0
        elif ending == "complementarity":
            model.either = Complementarity(meaning.pairs)
            for pair, slack in self._slacks.items():
                sides = [
                    relation(each, may_be_ranged=False) for each in (meaning.amount(*pair), slack)
                ]
                model.either[pair] = complements(*self.rng.sample(sides, 2))
        elif ending == "big-M":
            for (i, k), slack in self._slacks.items():
                binary = {("b", i, k): 1}
                cap = combined((meaning.masses[i], binary), (-1, meaning.amount(i, k)))
                self._require("only", (i, k), cap)
                big_m = _big_m(meaning, i)
                self._require(
                    "tight", (i, k), combined((big_m, {ONE: 1}), (-big_m, binary), (-1, slack))
                )

    def _state_phi(self, players):
        meaning, model, ending = self.meaning, self.model, self.meaning.ending
        profits = [self._products(self._payoffs, i) for i in players]
        if ending == "profits":
            model.profit = pyo.Var(players)
            self._constraints["gains"] = {(i,): model.profit[i] == profits[i] for i in players}
            profits = model.profit
        gaps = [
            meaning.signs[i]
            * (profits[i] - typed_number(meaning.masses[i]) * self.variables["v", i])
            for i in players
        ]
        phi = sum(gaps)
        if ending == "weights":
            phi = sum((i + 1) / 4 * gap for i, gap in enumerate(gaps))
        elif ending == "regrets":
            phi = -sum(self._products(self._slacks, i) for i in players)
        elif ending == "objective variable":
            model.height = pyo.Var(within=pyo.NonPositiveReals)
            self._constraints["is_phi"] = {(0,): model.height == phi}
            phi = model.height
        if self.rng.random() < 0.5:
            model.phi = pyo.Objective(expr=phi, sense=pyo.maximize)
        else:
            model.phi = pyo.Objective(expr=0.7 - phi)
        if ending == "retired phi":
            model.phi.deactivate()

    def _state_the_selection(self):
        meaning = self.meaning
        for key in meaning.binaries:
            self.variables[key].domain = pyo.Binary
        limited = set()
        for key, kind, number in meaning.limits:
            variable = self.variables[key]
            is_first = (key, kind) not in limited
            limited.add((key, kind))
            if kind == "fix" and is_first and self.rng.random() < 0.7:
                variable.fix(typed_number(number), skip_validation=True)
            elif kind != "fix" and is_first and self.rng.random() < 0.8:
                (variable.setlb if kind == "lb" else variable.setub)(self._speller.number(number))
            else:
                self._require(
                    f"limit{len(self._constraints)}", (0,), *_limit_row(key, kind, number)
                )
        for number, (terms, is_equation) in enumerate(meaning.rows):
            self._require(f"side{number}", (0,), terms, is_equation)
        if meaning.objective is not None and self.rng.random() < 0.3:
            total = {("v", i): sign for i, sign in enumerate(meaning.signs)}
            self.model.earlier = pyo.Objective(expr=self._speller.expression(total))
            self.model.earlier.deactivate()
        if meaning.objective is not None:
            self.sense = self.rng.choice([1, -1])
            self.model.goal = pyo.Objective(
                expr=self._speller.expression(combined((self.sense, meaning.objective))),
                sense=pyo.maximize if self.sense > 0 else pyo.minimize,
            )

    def _add_constraints(self):
        kinds = self.rng.sample(sorted(self._constraints), len(self._constraints))
        self.constraints = {}
        if self._is_listed:
            self.model.rows = pyo.ConstraintList()
            keys = [(kind, key) for kind in kinds for key in self._constraints[kind]]
            for kind, key in self.rng.sample(keys, len(keys)):
                self.constraints[(kind, *key)] = self.model.rows.add(self._constraints[kind][key])
            return
        for kind in kinds:
            members = self._declare(f"{kind}_", self._constraints[kind], pyo.Constraint)
            for key, (component, index) in members.items():
                component[index] = self._constraints[kind][key]
                self.constraints[(kind, *key)] = component[index]

    def players_in_order(self):
        """They come in the order in which their variables were declared."""
        owner = {id(each): key[1] for key, each in self.variables.items() if key[0] in "xp"}
        declared = map(id, self.model.component_data_objects(pyo.Var))
        return list(dict.fromkeys(owner[each] for each in declared if each in owner))


def _big_m(meaning, player):
    is_unconnected = any(
        abs(block).max() > 1000 for (i, _), block in meaning.game.blocks.items() if i == player
    )
    return Fraction(10**9) if is_unconnected else meaning.big_m


def _limit_row(key, kind, number):
    sign = -1 if kind == "ub" else 1
    return {key: sign, ONE: -sign * number}, kind == "fix"


def alternatives(meaning, oracle):
    """For each choice of the binaries: the fee's binary, and the oracle's rows, each >= 0."""
    rows = list(meaning.rows)
    for key, kind, number in meaning.limits:
        if key[0] != "b":
            rows.append(_limit_row(key, kind, number))
        elif number > 0:
            rows.append(({("s", *key[1:]): 1}, True))
        else:
            rows.append((meaning.amount(*key[1:]), True))
    for pair in meaning.pairs if meaning.ending == "big-M" else ():
        if _big_m(meaning, pair[0]) < 100:
            rows.append(({("s", *pair): -1, ONE: meaning.big_m}, False))
    fees = [0, 1] if ("z", 0) in (meaning.objective or ()) else [0]
    for fee, *states in product(fees, *[(0, 1)] * len(meaning.binaries)):
        whole = [
            ({key: 1, ONE: -state}, True)
            for key, state in zip(meaning.binaries, states, strict=True)
        ]
        yield (
            fee,
            [
                meaning.as_row(oracle, combined((sign, terms)), fee)
                for terms, is_equation in rows + whole
                for sign in ((1, -1) if is_equation else (1,))
            ],
        )


def solve(typed):
    name = "hexa_milp" if typed.meaning.selects else "hexa_nash"
    return pyo.SolverFactory(name).solve(typed.model).game_solution


def check(seed, spelling=None):
    """Assert that no verdict or loaded value is false. Return the status, or "refused"."""
    meaning = draw_meaning(seed)
    typed = TypedModel(meaning, seed if spelling is None else spelling)
    try:
        solution = solve(typed)
    except hx.GameError:
        return "refused"
    oracle = Oracle(meaning.game)
    total = {("v", i): sign for i, sign in enumerate(meaning.signs)}
    scored = [
        (meaning.as_row(oracle, meaning.objective or total, fee), rows)
        for fee, rows in alternatives(meaning, oracle)
    ]
    scores = [at(score, corner) for score, rows in scored for corner in oracle.corners(rows)]
    if solution.status == "infeasible":
        assert not scores
    if solution.status != "optimal":
        return solution.status

    assert len(solution.strategies) == oracle.players
    mix_of = dict(zip(typed.players_in_order(), solution.exact(), strict=True))
    profile = [mix_of[i] for i in sorted(mix_of)]
    assert oracle.is_equilibrium(profile)
    point = [share for mix in profile for share in mix] + [0] * oracle.players
    payoffs = [max(-at(oracle.slacks[k], point) for k in span) for span in oracle.spans]
    point[oracle.count :] = payoffs
    reached = [
        at(score, point) for score, rows in scored if all(at(row, point) >= 0 for row in rows)
    ]
    assert reached
    assert np.allclose(solution.payoffs, [float(payoffs[i]) for i in mix_of], 0, 1e-9)
    if meaning.selects:
        assert max(reached) == max(scores)
        sense = typed.sense if meaning.objective else 1
        assert solution.objective == float(sense * max(scores))
    if meaning.objective:
        assert abs(value_of(typed.model.goal)[0] - solution.objective) < 1e-8
    assert_components_hold(typed.model)
    for key in meaning.continuous_keys():
        right = at(meaning.as_row(oracle, {key: 1}), point)
        assert abs(typed.variables[key].value - right) < 1e-9, key
    return solution.status
