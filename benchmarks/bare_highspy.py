"""The peer for YZγ: the procedure as a bare, warm-started highspy loop, without Pyomo."""

import highspy
import numpy as np


def _program(blocks, sizes, player):
    """The LP over (x, v) that frees the next player's value; costs and limits come later."""
    freed, other = (player + 1) % 3, (player + 2) % 3
    matrix = np.block(
        [
            [blocks[freed, player], -np.ones((sizes[freed], 1))],
            [blocks[other, player], np.zeros((sizes[other], 1))],
            [np.ones((1, sizes[player])), np.zeros((1, 1))],
        ]
    )
    height, width = matrix.shape
    rows, columns = matrix.nonzero()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addVars(width, np.append(np.zeros(width - 1), -np.inf), np.full(width, np.inf))
    starts = np.searchsorted(rows, np.arange(height))
    ones = np.ones(height)
    highs.addRows(height, ones, ones, len(rows), starts, columns, matrix[rows, columns])
    return highs


def yz(game, tau=1e-3):
    """Φ at the critical point, and the number of LPs solved."""
    blocks, sizes = game.blocks, game.sizes
    x = [np.full(size, 1 / size) for size in sizes]

    def payoffs(i):
        return sum(blocks[i, j] @ x[j] for j in range(3) if j != i)

    v = [payoffs(i).max() for i in range(3)]
    programs = [_program(blocks, sizes, player) for player in range(3)]
    solved = 0
    for _ in range(10 * sum(sizes)):
        gains = []
        for i, highs in enumerate(programs):
            j, k = (i + 1) % 3, (i + 2) % 3
            cost = payoffs(i) + x[j] @ blocks[j, i] + x[k] @ blocks[k, i]
            limits = np.concatenate([-blocks[j, k] @ x[k], v[k] - blocks[k, j] @ x[j]])
            highs.changeColsCost(sizes[i] + 1, np.arange(sizes[i] + 1), np.append(-cost, 1.0))
            count = len(limits)
            highs.changeRowsBounds(count, np.arange(count), np.full(count, -np.inf), limits)
            highs.run()
            point = np.array(highs.getSolution().col_value)
            gains.append(cost @ (point[:-1] - x[i]) - (point[-1] - v[j]))
            x[i], v[j] = point[:-1], point[-1]
            solved += 1
        if max(gains) <= tau / 3:
            break
    return sum(x[i] @ payoffs(i) - v[i] for i in range(3)), solved
