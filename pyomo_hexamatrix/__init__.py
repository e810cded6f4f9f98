"""Nash equilibria of polymatrix games. Importing the package registers its Pyomo solvers."""

from .api.conversion import as_game
from .api.explaining import ranges, sensitivity
from .api.listing import equilibria
from .api.series import solve_many
from .api.solving import solve
from .families.bayesian import bayesian_game
from .families.networks import network_game
from .families.random_games import random_game
from .finite.models.block_lp import block_lp
from .finite.models.linearized import linearized_qp
from .finite.models.milp import equilibrium_milp
from .finite.models.problem import build_model
from .finite.verdicts.certificate import certify
from .formats import read_game, write_game
from .formats.peers import to_nashpy, to_pygambit, to_quantecon
from .formats.tables import to_tables
from .game.errors import BackendError, GameError
from .game.polymatrix import HexamatrixGame, PolymatrixGame
from .plots import plot_history, plot_network, plot_payoffs, plot_strategies
from .plugin import register_solvers as _register_solvers
from .released import forward_released_names as _forward_released_names
from .solution.certificate import Certificate
from .solution.result import Solution
from .version import __version__

__all__ = [
    "BackendError",
    "Certificate",
    "GameError",
    "HexamatrixGame",
    "PolymatrixGame",
    "Solution",
    "__version__",
    "as_game",
    "bayesian_game",
    "block_lp",
    "build_model",
    "certify",
    "equilibria",
    "equilibrium_milp",
    "linearized_qp",
    "network_game",
    "plot_history",
    "plot_network",
    "plot_payoffs",
    "plot_strategies",
    "random_game",
    "ranges",
    "read_game",
    "sensitivity",
    "solve",
    "solve_many",
    "to_nashpy",
    "to_pygambit",
    "to_quantecon",
    "to_tables",
    "write_game",
]

_register_solvers()
_forward_released_names()
