"""Compiled LPs, QPs and MILPs on HiGHS."""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ..game.errors import BackendError
from ..runtime.libraries import sparse
from .base import Form, Outcome, Program, Vectors
from .compiled import CompiledModel
from .highs_solver import LP_OPTIONS, HighsSolver, first_indices
from .library import LibraryBackend
from .sifting import SiftedLp, worth_sifting


class HighsBackend(LibraryBackend):
    module = "highspy"

    def program(self, compiled: CompiledModel, form: Form) -> Program:
        options = self.options_for(form)
        if form == "QP":
            return HighsQp(compiled, options)
        if form == "MILP":
            return HighsMilp(compiled, options)
        if worth_sifting(compiled):
            return SiftedLp(compiled, options)
        return HighsLp(compiled, options)


class HighsLp:
    """An LP. Each solve starts from the basis of the last, and so needs no hint."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        self._compiled = compiled
        self.solver = HighsSolver({**LP_OPTIONS, **options}, compiled.height)
        self.solver.load(compiled)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        self.solver.set_parameters(self._compiled, parameters)
        ending, reason = self.solver.run(seconds)
        if ending != "optimal":
            return Outcome(ending, reason)
        return Outcome(ending, reason, self._compiled.unpack(self.solver.point()))


class HighsQp(HighsLp):
    """A convex QP. HiGHS keeps the Hessian."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        super().__init__(compiled, options)
        triangle = sparse.tril(compiled.sparse_hessian(), format="csc")
        status = self.solver.highs.passHessian(
            compiled.width,
            triangle.nnz,
            highspy.HessianFormat.kTriangular,
            triangle.indptr,
            triangle.indices,
            triangle.data,
        )
        if status == highspy.HighsStatus.kError:
            raise BackendError("HiGHS refused the model: its coefficients are too large.")


class HighsMilp:
    """A MILP. The hint is its first incumbent, and a limit or Ctrl-C keeps the best point."""

    def __init__(self, compiled: CompiledModel, options: Mapping[str, Any]) -> None:
        self._compiled = compiled
        has_integers = bool(compiled.integer.any())  # Without any, HiGHS treats it as an LP.
        self.solver = HighsSolver(options, compiled.height, has_integers)
        self.solver.load(compiled)

    def solve(self, parameters: Vectors, seconds: float, hint: Vectors | None = None) -> Outcome:
        model = self._compiled
        highs = self.solver.highs
        columns = first_indices(model.width)
        self.solver.set_parameters(model, parameters)
        highs.changeColsIntegrality(model.width, columns, model.integer.astype(np.uint8))
        if hint is not None:
            highs.setSolution(model.width, columns, model.pack(hint))
        ending, reason = self.solver.run(seconds)

        info = highs.getInfo()
        has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = model.unpack(self.solver.point()) if has_point else {}
        bound = model.sign * (info.mip_dual_bound + model.offset)
        return Outcome(ending, reason, values, bound)
