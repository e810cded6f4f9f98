"""A depth-first search of the complementary faces, after Audet, Hansen, Jaumard and Savard.

A strategy's probability and its slack are each other's *complement*, and a profile is an
equilibrium when one of each such pair is 0. A *node* says of each variable whether it is ZERO,
POSITIVE or still OPEN, as in `verdicts.faces`. With N strategies, strategy s has the probability s
and the slack N + s.

    take the node on top of the stack
    pivot its newly ZERO variable to 0; if that is infeasible, prune
    if its POSITIVE variables cannot be so, prune
    if every pair has a ZERO member and the face is one point, report that equilibrium
    otherwise choose a variable v, and replace the node by two:
        v is ZERO;    v is POSITIVE, and its complement is ZERO

The two branches are disjoint, so no equilibrium is found twice.

Invariant: every equilibrium of the root has been reported, or lies in a node that has been handed
back or is still on the stack. A node is pruned only by an exact tableau, or by a proof from
`verdicts.enclosures`. Whatever floats cannot settle is handed back, for exact arithmetic.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.slices import SlicedSearch
from ..verdicts.enclosures import Farkas, SupportEquations
from ..verdicts.faces import NO, OPEN, POSITIVE, UNSURE, YES, ZERO, Node
from .losses import SearchRows
from .tableau import FloatTableau

# What becomes of a node: it stays on the stack, needs no more search, or is handed back.
_LIVE = 0
_FATHOMED = 1
_IN_DOUBT = 2
# The kinds of finding, as in `Discoveries`.
_VERTEX = 0
_DOUBT = 1
_POSTPONED = 2
# In place of a variable: none; and, at a new root, all those that its first basis violates.
_NONE = -1
_ALL_VIOLATED = -2
# A slice ends early once it has this many findings.
_MOST_FINDINGS = 256
# In units of work: a node's fixed cost, and that of an enclosure for each squared variable.
_NODE_WORK = 300
_ENCLOSURE_WORK = 4


class Discoveries(NamedTuple):
    """Extreme equilibria, as a row each of `mixes` and `best` responses; and nodes handed back.

    The `doubts` need exact arithmetic. For the `postponed`, the stack had no room.
    """

    mixes: Array
    best: Mask
    doubts: Node
    postponed: Node


class DepthFirstSearch(SlicedSearch):
    """One thread's search. Its stack is the tableau's levels, from `_bottom` up.

    If it `seeks_best`, each node that may hold equilibria is handed back, and no vertex is listed.
    """

    def __init__(self, rows: SearchRows, levels: int, seeks_best: bool) -> None:
        super().__init__()
        self.node_count = 0
        self._seeks_best = seeks_best
        self._tableau = FloatTableau(rows, levels)
        self._farkas = Farkas(rows.rows)
        self._equations = SupportEquations(rows.rows)
        self._strategies = self._tableau.strategies
        self._bottom = 0
        # At each level, the variable that the node has at 0 and its tableau does not yet.
        self._unenforced = np.empty(levels, np.int64)
        # Phase one's marks: the variable came up for being negative; or for being ZERO.
        self._was_raised = np.empty(self._tableau.variables, np.uint8)
        self._was_zeroed = np.empty(self._tableau.variables, np.uint8)
        self._values = np.empty(self._tableau.variables)
        self._found = 0
        self._found_kinds = np.empty(_MOST_FINDINGS, np.int64)
        self._found_nodes = np.empty((_MOST_FINDINGS, 2 * self._strategies), np.int8)
        self._found_mixes = np.empty((_MOST_FINDINGS, self._strategies))

    def stack_size(self) -> int:
        return self._tableau.level - self._bottom + 1

    def begin(self, node: Node) -> None:
        """Start on a node. The stack must be empty."""
        self._tableau.start(node)
        self._bottom = 0
        self._unenforced[0] = _ALL_VIOLATED
        self._was_raised[:] = 0
        self._was_zeroed[:] = 0

    def steal_from(self, donor: "DepthFirstSearch") -> None:
        """Start on the oldest node of a stack that has several.

        Its tableau comes too: from a fresh one, the node's search is about a third longer.
        """
        self._tableau.level = 0
        self._tableau.copy_from(donor._tableau, donor._bottom)
        self._unenforced[0] = donor._unenforced[donor._bottom]
        self._bottom = 0
        donor._bottom += 1

    def take_stack(self) -> list[Node]:
        """Empty the stack, and return its nodes."""
        levels = slice(self._bottom, self._tableau.level + 1)
        self._bottom = self._tableau.level + 1
        return list(np.asarray(self._tableau.nodes)[levels, : 2 * self._strategies].copy())

    def take_findings(self) -> Discoveries:
        """What has been found since the last call."""
        kinds = np.asarray(self._found_kinds)[: self._found]
        nodes = np.asarray(self._found_nodes)[: self._found]
        mixes = np.asarray(self._found_mixes)[: self._found]
        self._found = 0
        is_vertex = kinds == _VERTEX
        best = nodes[is_vertex, self._strategies :] == ZERO
        return Discoveries(
            mixes[is_vertex], best, nodes[kinds == _DOUBT], nodes[kinds == _POSTPONED]
        )

    def search(self) -> None:
        while self._tableau.level >= self._bottom and self.has_work_left():
            if self._found == _MOST_FINDINGS:  # A step reports one at most.
                return
            fate = self._step()
            if fate == _IN_DOUBT:
                self._report(_DOUBT)
            if fate != _LIVE:
                self._tableau.pop()
            self.work += _NODE_WORK + self._tableau.work
            self._tableau.work = 0

    def _step(self) -> int:
        """Work on the top node, and return its fate."""
        variable = self._unenforced[self._tableau.level]
        if variable == _ALL_VIOLATED:
            variable = self._next_violated()
            if variable != _NONE:
                return self._enforce_zero(variable)
        fate = _LIVE if variable == _NONE else self._enforce_zero(variable)
        if fate != _LIVE:
            return fate
        self.node_count += 1
        fate = self._check_positives()
        if fate != _LIVE:
            return fate
        return self._branch()

    def _state(self, variable: int) -> int:
        return self._tableau.nodes[self._tableau.level, variable]

    def _set_state(self, variable: int, state: int) -> None:
        self._tableau.nodes[self._tableau.level, variable] = state

    def _set_zero(self, variable: int) -> None:
        """Make the variable ZERO in the top node. The node's next step enforces that."""
        self._set_state(variable, ZERO)
        self._unenforced[self._tableau.level] = variable

    def _complement(self, variable: int) -> int:
        if variable < self._strategies:
            return variable + self._strategies
        return variable - self._strategies

    def _next_violated(self) -> int:
        """Phase one, at a root: a variable that is negative, or ZERO and not yet held there.

        Each variable comes up at most once for each reason.
        """
        tolerance = self._tableau.tolerance()
        for variable in range(self._tableau.variables - 1, -1, -1):
            is_new = not self._was_raised[variable] and not self._was_zeroed[variable]
            if is_new and self._tableau.value(variable) < -tolerance:
                self._was_raised[variable] = 1
                return variable
        for variable in range(self._tableau.variables):
            is_held = self._was_zeroed[variable] or self._tableau.is_deleted(variable)
            if self._state(variable) == ZERO and not is_held:
                self._was_zeroed[variable] = 1
                return variable
        return _NONE

    def _enforce_zero(self, variable: int) -> int:
        """Pivot the variable to 0. If its row cannot get there, it is a Farkas certificate."""
        is_feasible = self._tableau.drive_to_zero(variable)
        if is_feasible == YES:
            if self._state(variable) == ZERO:
                self._tableau.hold_at_zero(variable)
            return _LIVE
        if is_feasible == UNSURE:
            return _IN_DOUBT
        if self._tableau.is_exact():
            return _FATHOMED
        self._tableau.write_farkas_weights(variable, self._farkas.weights)
        if self._farkas.refutes(self._tableau.nodes[self._tableau.level]):
            return _FATHOMED
        return _IN_DOUBT

    def _check_positives(self) -> int:
        """Prune a node whose POSITIVE variables cannot be so. Only degeneracy can cause that."""
        if not self._tableau.is_degenerate():
            return _LIVE
        for variable in range(self._tableau.variables):
            if self._state(variable) == POSITIVE:
                answer = self._tableau.can_be_positive(variable)
                if answer == NO and self._tableau.is_exact():
                    return _FATHOMED
                if answer != YES:
                    return _IN_DOUBT
        # A vertex's positive variables are all basic, so without such a basis the node has no
        # vertex. That prunes only a listing: side constraints can put the best equilibrium inside
        # a face.
        if self._seeks_best or self._tableau.may_have_positives_basic():
            return _LIVE
        return _FATHOMED

    def _branch(self) -> int:
        """Split the top node, or deal with it as a leaf."""
        self._tableau.write_values(self._values)
        if self._tableau.is_exact():
            if self._tableau.free_columns[self._tableau.level] == 0 and not self._seeks_best:
                self._report_if_equilibrium()
                return _FATHOMED
            if self._propagate_signs():
                return _LIVE
        variable = self._branching_variable()
        if variable == _NONE:
            return self._complementary_face()
        # At a degenerate equilibrium, exact arithmetic can take the whole face at once.
        if self._seeks_best and not self._is_violated(variable) and self._has_degenerate_pair():
            return _IN_DOUBT
        self._split(variable, self._complement(variable))
        return _LIVE

    def _propagate_signs(self) -> bool:
        """Fix the states that single rows of an exact tableau imply.

        Return whether that made a variable ZERO which has yet to be enforced.
        """
        for row in range(self._tableau.height):
            variable = self._tableau.basic[self._tableau.level, row]
            if variable >= 2 * self._strategies or self._state(variable) != OPEN:
                continue
            if self._values[variable] > 0 and not self._tableau.can_move(row, -1.0):
                self._set_state(variable, POSITIVE)
                if self._state(self._complement(variable)) == OPEN:
                    self._set_zero(self._complement(variable))
                    return True
            elif self._values[variable] == 0 and not self._tableau.can_move(row, 1.0):
                self._set_zero(variable)
                if self._tableau.can_move(row, -1.0):
                    return True
        return False

    def _is_undecided(self, strategy: int) -> bool:
        return self._state(strategy) != ZERO and self._state(self._strategies + strategy) != ZERO

    def _is_violated(self, variable: int) -> bool:
        """Whether both the variable and its complement are positive."""
        smaller = min(self._values[variable], self._values[self._complement(variable)])
        return smaller > self._tableau.tolerance()

    def _has_degenerate_pair(self) -> bool:
        """Whether some undecided strategy has both its probability and its slack at 0."""
        tolerance = self._tableau.tolerance()
        for strategy in range(self._strategies):
            larger = max(self._values[strategy], self._values[self._strategies + strategy])
            if self._is_undecided(strategy) and larger <= tolerance:
                return True
        return False

    def _branching_variable(self) -> int:
        """Of the undecided pair with the highest score, the probability, or the slack if that is 0.

        A violated pair scores 1 plus its product. Any other scores less than 1, by its positive
        member, with a probability counting for more than a slack. Any choice would be correct.
        """
        tolerance = self._tableau.tolerance()
        chosen = _NONE
        highest = -1.0
        for strategy in range(self._strategies):
            if not self._is_undecided(strategy):
                continue
            probability = self._values[strategy]
            slack = self._values[self._strategies + strategy]
            if min(probability, slack) > tolerance:
                score = 1 + probability * slack
            else:
                score = 0.5 * min(max(probability, 0.0), 1.0) + 0.1 * abs(slack) / (1 + abs(slack))
            if score > highest or chosen == _NONE:
                chosen = self._strategies + strategy if probability <= tolerance else strategy
                highest = score
        return chosen

    def _complementary_face(self) -> int:
        """Deal with a node in which every pair has a ZERO member: all its points are equilibria."""
        if self._seeks_best:
            return _IN_DOUBT
        if not self._tableau.is_exact():
            return self._enclose_equilibrium()
        # The face's vertices differ in which of the OPEN variables are 0.
        chosen = _NONE
        for variable in range(self._tableau.variables):
            is_larger = chosen == _NONE or self._values[variable] > self._values[chosen]
            if self._state(variable) == OPEN and is_larger:
                chosen = variable
        if chosen == _NONE:  # A free column is left, so no vertex has all the others positive.
            return _FATHOMED
        self._split(chosen, _NONE)
        return _LIVE

    def _enclose_equilibrium(self) -> int:
        answer = self._equations.has_equilibrium(self._tableau.nodes[self._tableau.level])
        columns = self._equations.point.shape[0]
        self.work += _ENCLOSURE_WORK * columns * columns
        if answer == YES:
            for strategy in range(self._strategies):
                self._found_mixes[self._found, strategy] = self._equations.point[strategy]
            self._report(_VERTEX)
        return _IN_DOUBT if answer == UNSURE else _FATHOMED

    def _split(self, variable: int, complement: int) -> None:
        """Leave the branch with the variable ZERO on the stack, and go on with the other."""
        # The last level is kept for the trial pivots of `may_have_positives_basic`.
        has_room = self._tableau.level + 2 < self._unenforced.shape[0]
        self._set_zero(variable)
        if has_room:
            self._tableau.push()
        else:
            self._report(_POSTPONED)
        self._set_state(variable, POSITIVE)
        self._unenforced[self._tableau.level] = _NONE
        if complement != _NONE:
            self._set_zero(complement)

    def _report_if_equilibrium(self) -> None:
        """Report the one point of an exact tableau, if it is an equilibrium of the top node."""
        for variable in range(2 * self._strategies):
            value = self._values[variable]
            if value < 0 or (value == 0 and self._state(variable) == POSITIVE):
                return
            if value > 0 and self._values[self._complement(variable)] > 0:
                return
            self._set_state(variable, POSITIVE if value > 0 else ZERO)
        for strategy in range(self._strategies):
            self._found_mixes[self._found, strategy] = self._values[strategy]
        self._report(_VERTEX)

    def _report(self, kind: int) -> None:
        """Record the top node. That of a vertex has ZERO slacks at just the best responses."""
        self._found_kinds[self._found] = kind
        for variable in range(2 * self._strategies):
            self._found_nodes[self._found, variable] = self._state(variable)
        self._found += 1
