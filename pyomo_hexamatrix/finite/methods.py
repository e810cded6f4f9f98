"""The methods for finite games, by name."""

from ..game.errors import unknown
from .best import MILP
from .commitment import LEADER
from .local_search.slsm import SLSM
from .local_search.yz import YZ
from .nash import NASH
from .replicator import REPLICATOR
from .task import Method

METHODS = {method.name: method for method in (NASH, MILP, YZ, SLSM, REPLICATOR, LEADER)}


def method_named(name: str) -> Method:
    """The method for a name such as ``yz``, or for its solver's, ``hexa_yz``."""
    method = METHODS.get(str(name).removeprefix("hexa_"))
    if method is None:
        raise unknown("method", name, METHODS)
    return method
