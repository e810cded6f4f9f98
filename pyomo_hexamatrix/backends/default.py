"""The backend of a user who names none: HiGHS for LPs and MILPs, and DAQP for QPs."""

from ..game.errors import BackendError
from .base import Form, Program
from .compiled import CompiledModel
from .daqp import MOST_VARIABLES, DaqpProgram
from .highs import HighsBackend


class DefaultBackend(HighsBackend):
    @property
    def route(self) -> str:
        return "the compiled model, on highspy or DAQP"

    def check_width(self, form: Form, variables: int) -> None:
        if form == "QP" and variables > MOST_VARIABLES:
            raise BackendError(
                f"The default QP backend is dense and takes {MOST_VARIABLES:,} variables, not "
                f"{variables:,}. Use hexa_yz or hexa_nash, or a sparse backend such as 'cyipopt'."
            )

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        if form == "QP":
            return DaqpProgram(compiled, self.options)
        return super().program(compiled, form)
