"""Games through every builder, with ties that only exact weights, priors and sums keep."""

import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import permutations, product

import networkx as nx
import numpy as np
from awkward import audit
from oracle import ExactGame
from scipy.sparse import coo_array

import pyomo_hexamatrix as hx


def array(rng, numbers, *shape):
    entries = [Fraction(rng.choice(numbers)) for _ in range(int(np.prod(shape)))]
    return np.array(entries, object).reshape(shape)


def decimal(rng):
    """Three digits, or so many that no float stands for a product of two."""
    digits = rng.choice([3, 3, 9, 11])
    return Fraction(rng.randint(1, 10**digits), 10 ** (digits - rng.randint(0, 2)))


def network(rng):
    """Two arcs of node 0 weigh as much as its third. Arcs may be parallel."""
    one, other, price = decimal(rng), decimal(rng), decimal(rng)
    arcs = [(0, 1, one), (0, 2, other), (0, 3, one + other)]
    arcs += [(*rng.sample(range(4), 2), rng.choice([one, other])) for _ in range(rng.randint(0, 3))]
    matrix = price * rng.choice([np.eye(2, dtype=int), array(rng, [0, 1, 1, 2], 2, 2)])
    own = [np.zeros(2, int) * price] + [array(rng, [0, 1000], 2) for _ in range(3)]
    blocks = {}
    for tail, head, weight in arcs:
        blocks[tail, head] = blocks.get((tail, head), 0) + weight * matrix
    tails, heads, weights = zip(*arcs, strict=True)
    graph = coo_array((np.array(weights, float), (tails, heads)), shape=(4, 4))
    if rng.random() < 0.5:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(range(4))
        graph.add_weighted_edges_from((tail, head, float(weight)) for tail, head, weight in arcs)
    payoffs = rng.choice([matrix.astype(float), lambda node, neighbour: matrix.astype(float)])
    game = hx.network_game(graph, payoffs, own=np.array(own, float))
    return game, ExactGame((2,) * 4, blocks, own)


def bayesian(rng):
    """Odds in whole numbers, over a total that no decimal divides."""
    types = rng.choice([(1, 2), (1, 3), (2, 2)])
    odds = array(rng, [1, 2, 3, 6, 9, 12], *types)
    prior = odds / odds.sum()
    price = rng.choice([1, decimal(rng)])
    tables = {pair: price * array(rng, [0, 1, 2, 3, 6], 2, 2, 2) for pair in np.ndindex(types)}
    blocks = {}
    for (s, t), (mine, theirs) in tables.items():
        blocks[s, types[0] + t] = prior[s, t] / prior[s].sum() * mine
        blocks[types[0] + t, s] = prior[s, t] / prior[:, t].sum() * theirs.T
    given = rng.choice([prior, prior.astype(float)])
    game = hx.bayesian_game(given, lambda s, t: tables[s, t].astype(float))
    return game, ExactGame((2,) * sum(types), blocks, [array(rng, [0], 2)] * sum(types))


def _three_players(rng, numbers):
    sizes = rng.choice([(2, 2, 2), (2, 1, 3), (3, 2, 1)])
    blocks = {(i, j): array(rng, numbers, sizes[i], sizes[j]) for i, j in permutations(range(3), 2)}
    return ExactGame(sizes, blocks, [array(rng, numbers, size) for size in sizes])


def exact_numbers(rng):
    """Fractions, Decimals and integers that no float stands for."""
    unit, convert = rng.choice(
        [
            (Fraction(1, 30011), Fraction),
            (Fraction(10**17 + 1), int),
            (
                Fraction("0.1234567890123456789"),
                lambda each: Decimal(each.numerator) / each.denominator,
            ),
        ]
    )
    intended = _three_players(rng, [0, unit, 2 * unit, 3 * unit])
    converted = np.frompyfunc(convert, 1, 1)
    blocks = {pair: converted(block).tolist() for pair, block in intended.blocks.items()}
    own = [converted(vector).tolist() for vector in intended.own]
    return pickle.loads(pickle.dumps(hx.PolymatrixGame(blocks, own=own))), intended


def tables(rng):
    """Full tables, as typed or as `to_tables` adds them up with `own` folded in."""
    shift = rng.choice([0, Fraction("100000.1"), Fraction("250.3")])
    intended = _three_players(rng, [shift + Fraction(each, 100) for each in (0, 1990, 7, 1997)])
    if rng.random() < 0.5:
        blocks = {pair: block.astype(float) for pair, block in intended.blocks.items()}
        game = hx.PolymatrixGame(blocks, own=[each.astype(float) for each in intended.own])
        return hx.as_game(hx.to_tables(game), layout="tables"), intended
    full = np.zeros((3, *intended.sizes))
    for i, cell in product(range(3), np.ndindex(intended.sizes)):
        earned = sum(intended.blocks[i, j][cell[i], cell[j]] for j in range(3) if j != i)
        full[(i, *cell)] = earned + intended.own[i][cell[i]]
    return hx.as_game(full, layout="tables"), intended


BUILDERS = [network, bayesian, exact_numbers, tables]


def check(seed):
    """Assert that no verdict is false. Return "optimal" if none was withheld."""
    game, intended = BUILDERS[seed % len(BUILDERS)](random.Random(seed))
    return "withheld" if +audit(game, seed, intended) else "optimal"
