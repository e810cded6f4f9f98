"""A first-price auction between two bidders whose values are private, beside the theory."""

import numpy as np

import pyomo_hexamatrix as hx

values, bids = np.arange(0, 101, 5), np.arange(0, 61, 2)
wins = (np.sign(bids[:, None] - bids) + 1) / 2  # A tie is a coin toss.


def payoffs(s, t):
    return wins * (values[s] - bids[:, None]), (1 - wins) * (values[t] - bids)


prior = np.full((len(values), len(values)), 1 / len(values) ** 2)
solution = hx.solve(hx.bayesian_game(prior, payoffs))
print(solution.message)

# With values uniform on an interval from 0, theory has each bid half of the value.
print("value  mean bid  theory")
for s in range(4, len(values), 4):
    print(f"{values[s]:5}  {solution.strategies[s] @ bids:8.0f}  {values[s] / 2:6.0f}")
