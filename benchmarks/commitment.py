"""The best mix to commit to, with its proof, beside a bare loop of LPs on highspy."""

import highspy
import numpy as np
from harness import heading, row, timed
from scipy import sparse

import pyomo_hexamatrix as hx

SEEDS = 3
# How the follower's payoffs go with the leader's. At -1 the game is zero-sum.
CORRELATIONS = (0.0, -0.8, -1.0)


def bare(leaders, followers):
    """One LP for each reply, over the leader's mix and the follower's value, warm started."""
    replies, size = followers.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(size + 1, np.r_[np.zeros(size), -np.inf], np.full(size + 1, np.inf))
    rows = sparse.csr_array(np.block([[followers, -np.ones((replies, 1))], [np.ones(size), 0]]))
    sides = np.r_[np.full(replies, -np.inf), 1], np.r_[np.zeros(replies), 1]
    highs.addRows(replies + 1, *sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    best = -np.inf
    for reply in range(replies):
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), -leaders[:, reply])
        highs.changeRowBounds(reply, 0, 0)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            best = max(best, -highs.getObjectiveValue())
        highs.changeRowBounds(reply, -np.inf, 0)
    return best


def compare(size, correlation, seed):
    leaders, noise = np.random.default_rng(seed).normal(size=(2, size, size))
    followers = correlation * leaders.T + np.sqrt(1 - correlation**2) * noise
    game = hx.PolymatrixGame({(0, 1): leaders, (1, 0): followers})
    seconds, solution = timed(hx.solve, game, "leader", leader=0, progress=False)
    bare_seconds, value = timed(bare, leaders, followers)
    assert solution.status == "optimal"
    assert abs(solution.objective - value) < 1e-6
    return seconds, bare_seconds, seconds / bare_seconds


def main(size=100):
    heading("Commitment", "correlation", "ours, s", "bare, s", "median ratio", "worst ratio")
    compare(5, 0.0, 0)  # The first solve loads libraries.
    for correlation in CORRELATIONS:
        results = np.array([compare(size, correlation, seed) for seed in range(SEEDS)])
        row(correlation, *np.median(results, axis=0), results[:, 2].max())
