"""The methods, each a generator of steps that the driver runs.

The frame:

`base`              what a method is given (`Task`), and what it yields (`Step`)
`driver`            runs any method: limits, Ctrl-C, history and the verdict
`options`           every option, declared once
`progress`          the log, and the line on a terminal

The methods:

`nash/`             an equilibrium of a finite game
`best/`             the best one, for hexa_milp
`listing/`          all of them
`local_search/`     YZ and SLSM, which find critical points of Problem (P)
`replicator`        the replicator dynamics
`plans/`            players who are Blocks with linear or mixed-integer programs
`markets/`          quadratic objectives, shared constraints and prices

What several methods use:

`responses`         best responses to a profile, in floats
`dynamics`          kernel: best-response dynamics
`restarts`          those dynamics from random starts
`refinement`        Newton's method on a support, for an equilibrium's last digits
`branch_and_bound`  branch and bound with checked bounds
`scaling`           a copy of the game with payoffs near 1, for a backend
`blas`              keeps NumPy's linear algebra on one thread
"""

from ..game.errors import unknown
from .best import MILP
from .local_search.slsm import SLSM
from .local_search.yz import YZ
from .nash import NASH
from .replicator import REPLICATOR
from .task import Method

METHODS = {method.name: method for method in (NASH, MILP, YZ, SLSM, REPLICATOR)}


def method_named(name: str) -> Method:
    """The method for a name such as ``yz``, or for its solver's, ``hexa_yz``."""
    method = METHODS.get(str(name).removeprefix("hexa_"))
    if method is None:
        raise unknown("method", name, METHODS)
    return method
