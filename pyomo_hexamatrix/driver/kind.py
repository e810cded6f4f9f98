"""What a kind of problem offers to the solvers.

A solve of a Pyomo model goes as follows. `plugin.kinds` has the table of kinds, and leads it.

    gather the evidence: one pass over the model                    `reading.evidence`
    take the first kind in the table that `accepts` the evidence
    let it `read` its problem, or refuse the model in its own words
    let it `solve`: `loop.drive` takes the steps of its `Procedure`, and audits the verdict
    load the `Answer`

A solver keeps the kind while the model's components stay as they are. Its next solve then calls
`refresh` in place of the first three steps.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from ..reading.answers import Answer
from ..reading.evidence import Evidence
from .options import Options


class Kind(ABC):
    """One model, taken as one kind of problem, for the solver ``hexa_<method>``.

    Attributes
    ----------
    title
        What such a model is, to follow "this model is" in a message.
    methods
        The methods that solve it. Messages advise the first.
    summaries
        For each method that no other kind has brought, the line with which Pyomo lists its solver.
    """

    title: ClassVar[str]
    methods: ClassVar[tuple[str, ...]]
    summaries: ClassVar[Mapping[str, str]] = {}

    def __init__(self, evidence: Evidence, method: str) -> None:
        self.evidence = evidence
        self.method = method

    @abstractmethod
    def accepts(self) -> bool:
        """Whether the model is of this kind, or so near that its refusal should come from here."""

    @abstractmethod
    def read(self) -> None:
        """Work out the problem, or raise a GameError that names the component at fault."""

    def refresh(self) -> bool:
        """Take up the Params' present values. False if that takes a new reading."""
        return False

    @abstractmethod
    def solve(self, options: Options, started: float) -> Answer:
        """Solve by one of `methods`, and leave the model as it is. Time counts from `started`."""
