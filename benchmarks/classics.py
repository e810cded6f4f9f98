"""Games from the literature, made from their definitions. The tests use them too."""

from itertools import permutations

import numpy as np

import pyomo_hexamatrix as hx


def normal(sizes, correlation=0, **law):
    return hx.random_game(sizes, "correlated", correlation=correlation, **law)


def bimatrix(rows, columns):
    return hx.PolymatrixGame({(0, 1): rows, (1, 0): np.transpose(columns)})


def grab_the_dollar(size, both=0, waiting=4, first=10):
    """Each picks a time. Who grabs first gets most, and grabbing together is worst."""
    lead = np.arange(size) - np.arange(size)[:, None]
    payoffs = np.where(lead > 0, first, np.where(lead < 0, waiting, both))
    return bimatrix(payoffs, payoffs.T)


def powers_of_four(size):
    i, j = np.indices((size, size))
    payoffs = 4.0 ** (i + j) * (np.sign(j - i) + 1)
    return hx.PolymatrixGame({(0, 1): payoffs, (1, 0): payoffs})


def cournot(costs=(10, 14, 19), quantities=51, intercept=100):
    """The price is the intercept less the total quantity."""
    q = np.arange(quantities)
    blocks = dict.fromkeys(permutations(range(len(costs)), 2), -np.outer(q, q))
    return hx.PolymatrixGame(blocks, own=[q * (intercept - cost - q) for cost in costs])
