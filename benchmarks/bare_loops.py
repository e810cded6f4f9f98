"""The peers for YZγ and SLSM: bare, warm-started loops on each solver's module, without Pyomo.

Each solver is a class for ``minimize ½ z·Hz + cost·z``, where the last rows of the matrix are
equations with the right side 1, the others are inequalities, and the last variables are free.
It is built once, and then gets only new costs and limits.
"""

import highspy
import numpy as np


def _lower_bounds(matrix, free):
    return np.append(np.zeros(matrix.shape[1] - free), np.full(free, -np.inf))


class Highs:
    def __init__(self, matrix, free):
        height, width = matrix.shape
        rows, columns = matrix.nonzero()
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addVars(width, _lower_bounds(matrix, free), np.full(width, np.inf))
        starts = np.searchsorted(rows, np.arange(height))
        ones = np.ones(height)
        highs.addRows(height, ones, ones, len(rows), starts, columns, matrix[rows, columns])

    def solve(self, cost, limits):
        highs, count = self.highs, len(limits)
        highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        highs.changeRowsBounds(count, np.arange(count), np.full(count, -np.inf), limits)
        highs.run()
        return np.array(highs.getSolution().col_value)


class Gurobi:
    def __init__(self, matrix, free, hessian=None):
        import gurobipy

        self.model = model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        z = model.addMVar(matrix.shape[1], lb=_lower_bounds(matrix, free))
        self.rows = model.addMConstr(matrix[:-free], z, "<", np.zeros(len(matrix) - free)).tolist()
        model.addMConstr(matrix[-free:], z, "=", np.ones(free))
        if hessian is not None:
            model.setMObjective(hessian / 2, None, 0.0)
        self.variables = z.tolist()

    def solve(self, cost, limits):
        self.model.setAttr("Obj", self.variables, cost.tolist())
        self.model.setAttr("RHS", self.rows[: len(limits)], limits.tolist())
        self.model.optimize()
        return np.array(self.model.getAttr("X", self.variables))


class Cplex:
    def __init__(self, matrix, free, hessian=None):
        import cplex

        self.model = model = cplex.Cplex()
        model.set_log_stream(None)
        model.set_results_stream(None)
        model.variables.add(lb=_lower_bounds(matrix, free).tolist())
        columns, count = list(range(matrix.shape[1])), len(matrix) - free
        rows = [[columns, row] for row in matrix.tolist()]
        model.linear_constraints.add(rows, "L" * count + "E" * free, [0.0] * count + [1.0] * free)
        if hessian is not None:
            model.objective.set_quadratic([[columns, row] for row in hessian.tolist()])

    def solve(self, cost, limits):
        self.model.objective.set_linear(list(enumerate(cost.tolist())))
        self.model.linear_constraints.set_rhs(list(enumerate(limits.tolist())))
        self.model.solve()
        return np.array(self.model.solution.get_values())


def _lp_matrix(blocks, sizes, player):
    """The LP over (x, v) that frees the next player's value."""
    freed, other = (player + 1) % 3, (player + 2) % 3
    return np.block(
        [
            [blocks[freed, player], -np.ones((sizes[freed], 1))],
            [blocks[other, player], np.zeros((sizes[other], 1))],
            [np.ones((1, sizes[player])), np.zeros((1, 1))],
        ]
    )


def yz(game, solver=Highs, tau=1e-3):
    """Φ at the critical point, and the number of LPs solved."""
    blocks, sizes = game.blocks, game.sizes
    x = [np.full(size, 1 / size) for size in sizes]

    def payoffs(i):
        return sum(blocks[i, j] @ x[j] for j in range(3) if j != i)

    v = [payoffs(i).max() for i in range(3)]
    programs = [solver(_lp_matrix(blocks, sizes, player), free=1) for player in range(3)]
    solved = 0
    for _ in range(10 * sum(sizes)):
        gains = []
        for i, program in enumerate(programs):
            j, k = (i + 1) % 3, (i + 2) % 3
            cost = payoffs(i) + x[j] @ blocks[j, i] + x[k] @ blocks[k, i]
            limits = np.concatenate([-blocks[j, k] @ x[k], v[k] - blocks[k, j] @ x[j]])
            point = program.solve(np.append(-cost, 1.0), limits)
            gains.append(cost @ (point[:-1] - x[i]) - (point[-1] - v[j]))
            x[i], v[j] = point[:-1], point[-1]
            solved += 1
        if max(gains) <= tau / 3:
            break
    return sum(x[i] @ payoffs(i) - v[i] for i in range(3)), solved


def slsm(game, solver, count):
    """Φ after this many QPs of SLSM with μ = 0, for three players of one size."""
    size = game.sizes[0]
    pick = np.split(np.eye(3 * size), 3)
    pairs = [(pick[i], block @ pick[j]) for (i, j), block in game.blocks.items()]
    hessian_of_h = sum((mine + theirs).T @ (mine + theirs) for mine, theirs in pairs) / 2
    hessian_of_g = sum((mine - theirs).T @ (mine - theirs) for mine, theirs in pairs) / 2
    payoffs = hessian_of_h - hessian_of_g
    earnings = sum(mine.T @ theirs for mine, theirs in pairs)
    owner = np.repeat(np.eye(3), size, axis=0)
    matrix = np.block([[earnings, -owner], [owner.T, np.zeros((3, 3))]])
    program = solver(matrix, free=3, hessian=np.pad(hessian_of_g, (0, 3)))
    x = np.full(3 * size, 1 / size)
    for _ in range(count):
        point = program.solve(np.append(-hessian_of_h @ x, np.ones(3)), np.zeros(0))
        x, v = point[:-3], point[-3:]
    return x @ payoffs @ x / 2 - v.sum(), count
