"""Nash equilibria of polymatrix games. Importing the package registers its Pyomo solvers."""

from .api import solve
from .certificate import Certificate, certify
from .errors import BackendError, GameError
from .game import HexamatrixGame, PolymatrixGame
from .generators import random_game
from .listing import equilibria
from .models.block_lp import block_lp
from .models.linearized import linearized_qp
from .models.milp import equilibrium_milp
from .models.problem import build_model
from .plugin import register_solvers as _register_solvers
from .solution import Solution
from .version import __version__

__all__ = [
    "BackendError",
    "Certificate",
    "GameError",
    "HexamatrixGame",
    "PolymatrixGame",
    "Solution",
    "__version__",
    "block_lp",
    "build_model",
    "certify",
    "equilibria",
    "equilibrium_milp",
    "linearized_qp",
    "random_game",
    "solve",
]

_register_solvers()
