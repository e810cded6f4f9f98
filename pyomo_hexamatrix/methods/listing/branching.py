"""A depth-first search of the complementary faces, after Audet, Hansen, Jaumard and Savard.

A branch has one of a strategy's probability and slack at 0, or else positive and the other at 0,
so no equilibrium is in two. Invariant: every equilibrium of the root has been reported, or lies in
a node that has been handed back or is still on the stack. A branch is cut only by an exact tableau
or by a proof from `solution.enclosures`. Whatever floats cannot settle is handed back, for exact
arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from ...game.kernel import copy, entry_kernel, fill, kernel, place_of_largest
from ...runtime.arrays import Array, Indices
from ...solution.enclosures import EQUILIBRIUM, UNSURE, Rows, judge_support, refutes
from ...solution.faces import OPEN, POSITIVE, ZERO
from .tableau import (
    ARRIVED,
    DUE,
    FREE,
    GONE,
    IS_EXACT,
    STUCK,
    WIDTH,
    Levels,
    drive_to_zero,
    drop_column,
    duplicate,
    lift,
    pivot,
    tolerance,
    value,
)

# The places in `Findings.counters`. The search is over once LEVEL is below BOTTOM.
LEVEL, BOTTOM, FOUND, NODES = range(4)
# What each finding is: an equilibrium, a node in doubt, or a node for which the stack had no room.
VERTEX, DOUBT, POSTPONED = range(3)
# A level's DUE is the variable to bring to 0 there, or one of these.
START, SETTLING, _NOTHING = -3, -2, -1
_ALIVE, _CUT, _IN_DOUBT = range(3)


class Findings(NamedTuple):
    """What the search reports, and its scratch space. A vertex's node marks its zeros."""

    counters: Indices
    kinds: Indices
    nodes: Any
    points: Array
    weights: Array
    columns: Indices
    vector: Array
    matrices: Array


@entry_kernel
def advance(rows: Rows, levels: Levels, findings: Findings, selects: bool, work: int) -> None:
    """Go on until the work is done or the findings are full.

    If it `selects`, each node that may hold equilibria is handed back, and no vertex is listed.
    """
    counters, work = findings.counters, work + levels.work[0]
    while levels.work[0] < work and counters[FOUND] < len(findings.kinds):
        level = counters[LEVEL]
        if level < counters[BOTTOM]:
            return
        levels.work[0] += 300
        if levels.counters[level, DUE] == START:
            _start(rows, levels)
        is_root = levels.counters[level, DUE] == SETTLING
        variable = _unsettled(levels) if is_root else levels.counters[level, DUE]
        fate = _ALIVE if variable < 0 else _enforce(rows, levels, findings, variable)
        if fate == _ALIVE and is_root and variable >= 0:
            continue
        if fate == _ALIVE:
            counters[NODES] += 1
            fate = _check_positives(levels, level, selects)
        if fate == _ALIVE:
            fate = _branch(rows, levels, findings, selects)
        if fate == _IN_DOUBT:
            _report(findings, DOUBT, levels.nodes[level])
        if fate != _ALIVE:
            counters[LEVEL] -= 1


@kernel
def _start(rows: Rows, levels: Levels) -> None:
    """The tableau at a pure profile, with each player's value set by a best response."""
    starts, matrix, node = rows.starts, rows.matrix, levels.nodes[0]
    table, basic, nonbasic, places = (
        levels.tables[0],
        levels.basic[0],
        levels.nonbasic[0],
        levels.places[0],
    )
    players, strategies, constant = len(starts) - 1, starts[-1], matrix.shape[1] - 1
    # Until the basis is known, the next level's arrays are scratch space.
    leads, tight, filled, heights = levels.basic[1], levels.places[1], levels.nonbasic[1], table[0]
    for player in range(players):
        leads[player] = starts[player]
        for strategy in range(starts[player], starts[player + 1]):
            if node[leads[player]] == ZERO or node[strategy] == POSITIVE:
                leads[player] = strategy
    for row in range(strategies):
        heights[row] = -matrix[row, constant]
        for player in range(players):
            heights[row] -= matrix[row, leads[player]]
    for variable in range(len(places)):
        places[variable] = 0
    width = 0
    for player in range(players):
        tight[player] = place_of_largest(heights, starts[player], starts[player + 1])
        for strategy in range(starts[player], starts[player + 1]):
            variable = strategies + tight[player] if strategy == leads[player] else strategy
            if variable < strategies and node[variable] == ZERO:
                places[variable] = GONE
            else:
                width += 1
                nonbasic[width], places[variable] = variable, -width
    for column in range(width + 1):
        fill(table[column], 0.0)
    for part in range(len(levels.part_starts) - 1):
        filled[part], levels.determinants[0, part] = levels.part_starts[part], 1.0
    for variable in range(len(places)):
        if places[variable] == 0:
            row = places[variable] = filled[levels.part_of[variable]]
            basic[row] = variable
            filled[levels.part_of[variable]] += 1
            _write_row(rows, levels, variable, row)
    levels.counters[0, FREE] = levels.counters[0, WIDTH] = width
    levels.counters[0, DUE] = SETTLING


@kernel
def _write_row(rows: Rows, levels: Levels, variable: int, row: int) -> None:
    """A basic variable in the nonbasic ones, at the start."""
    starts, matrix, table, places = rows.starts, rows.matrix, levels.tables[0], levels.places[0]
    players, strategies, leads, tight = (
        len(starts) - 1,
        starts[-1],
        levels.basic[1],
        levels.places[1],
    )
    terms = levels.tables[1].reshape(-1)[: strategies + 1]
    fill(terms, 0.0)
    if variable < strategies:
        terms[variable] = 1.0
    else:
        source = matrix[variable - strategies]
        copy(terms[:strategies], source)
        terms[strategies] = source[-1]
        for player in range(players):
            # A value is its best response's row, less that row's slack.
            weight = source[strategies + player]
            if weight != 0:
                table[-places[strategies + tight[player]], row] = -weight
                terms[strategies] += weight * matrix[tight[player], -1]
                for strategy in range(strategies):
                    terms[strategy] += weight * matrix[tight[player], strategy]
    table[0, row] = terms[strategies]
    for player in range(players):
        table[0, row] += terms[leads[player]]
        for strategy in range(starts[player], starts[player + 1]):
            if GONE < places[strategy] < 0:
                table[-places[strategy], row] = terms[strategy] - terms[leads[player]]


@kernel
def _unsettled(levels: Levels) -> int:
    """At the root: a variable that is negative, or that should be held at 0 and is not; or -1."""
    node, places, least = levels.nodes[0], levels.places[0], tolerance(levels, 0)
    for variable in range(len(node) - 1, -1, -1):
        # `nodes[1]` marks what has been dealt with, so that each comes up twice at most.
        if not levels.nodes[1, variable] and value(levels, 0, variable) < -least:
            levels.nodes[1, variable] = 1
            return variable
    for variable in range(len(node)):
        if node[variable] == ZERO and levels.nodes[1, variable] < 2 and places[variable] != GONE:
            levels.nodes[1, variable] = 2
            return variable
    return -1


@kernel
def _enforce(rows: Rows, levels: Levels, findings: Findings, variable: int) -> int:
    """Bring the variable to 0. If it sticks, its row has the weights for a proof of that."""
    level = findings.counters[LEVEL]
    node, ending = levels.nodes[level], drive_to_zero(levels, level, variable)
    if ending == ARRIVED:
        if node[variable] == ZERO:
            drop_column(levels, level, variable)
        return _ALIVE
    if ending != STUCK:
        return _IN_DOUBT
    if levels.counters[level, IS_EXACT]:
        return _CUT
    table, row, strategies = levels.tables[level], levels.places[level, variable], rows.starts[-1]
    weights, sign = findings.weights, np.sign(table[0, row])
    fill(weights, 0.0)
    if variable >= strategies:
        weights[variable - strategies] = sign
    for column in range(1, levels.counters[level, WIDTH] + 1):
        if levels.nonbasic[level, column] >= strategies:
            weights[levels.nonbasic[level, column] - strategies] = -sign * table[column, row]
    return _CUT if refutes(rows, node, weights, findings.vector) else _IN_DOUBT


@kernel
def _check_positives(levels: Levels, level: int, selects: bool) -> int:
    """Cut a node in which the POSITIVE variables cannot be so. Only ties can cause that."""
    node, least, has_tie = levels.nodes[level], tolerance(levels, level), False
    for height in levels.tables[level, 0]:
        has_tie |= height <= least
    if not has_tie:
        return _ALIVE
    for variable in range(len(node)):
        if node[variable] == POSITIVE:
            ending = lift(levels, level, variable)
            if ending != ARRIVED:
                return _CUT if ending == STUCK and levels.counters[level, IS_EXACT] else _IN_DOUBT
    if selects or not levels.counters[level, IS_EXACT]:
        return _ALIVE
    return _ALIVE if _may_all_be_basic(levels, level) else _CUT


@kernel
def _may_all_be_basic(levels: Levels, level: int) -> bool:
    """At a vertex all that is positive is basic, so try the pivots on a copy of the tableau."""
    node, trial = levels.nodes[level], level
    for variable in range(len(node)):
        column = -levels.places[trial, variable]
        if node[variable] == POSITIVE and column > 0 and levels.counters[trial, IS_EXACT]:
            if trial == level:
                duplicate(levels, level)
                trial += 1
            chosen = -1
            for row, rate in enumerate(levels.tables[trial, column]):
                if rate != 0 and node[levels.basic[trial, row]] != POSITIVE:
                    chosen = row
            if chosen < 0:
                return False
            pivot(levels, trial, chosen, column)
    return True


@kernel
def _branch(rows: Rows, levels: Levels, findings: Findings, selects: bool) -> int:
    """Split the node, with one half on the next level; or deal with a leaf."""
    level, strategies = findings.counters[LEVEL], rows.starts[-1]
    node, is_exact = levels.nodes[level], levels.counters[level, IS_EXACT]
    if is_exact and not levels.counters[level, FREE] and not selects:
        return _report_vertex(levels, findings, strategies)
    if is_exact and _is_forced(levels, level, strategies):
        return _ALIVE
    chosen, partner, is_violated, has_tie = _choose_pair(levels, level, strategies)
    if selects and not is_violated and (has_tie or chosen < 0):
        return _IN_DOUBT
    if chosen < 0 and not is_exact:
        point = findings.points[findings.counters[FOUND]]
        verdict = judge_support(rows, node, point, findings.columns, findings.matrices)
        levels.work[0] += 4 * len(point) ** 2
        if verdict == EQUILIBRIUM:
            _report(findings, VERTEX, node)
        return _IN_DOUBT if verdict == UNSURE else _CUT
    if chosen < 0:  # All of the face is equilibria. Its vertices differ in which others are 0.
        largest = -1.0
        for variable in range(len(node)):
            if node[variable] == OPEN and value(levels, level, variable) > largest:
                chosen, largest = variable, value(levels, level, variable)
    if chosen < 0:
        return _CUT
    _split(levels, findings, chosen, partner)
    return _ALIVE


@kernel
def _is_forced(levels: Levels, level: int, strategies: int) -> bool:
    """Note the signs that a row of the exact tableau fixes. True if that leaves work due."""
    table, node = levels.tables[level], levels.nodes[level]
    for row, variable in enumerate(levels.basic[level]):
        if node[variable] == OPEN and variable < 2 * strategies:
            can_rise = can_fall = False
            for column in range(1, levels.counters[level, FREE] + 1):
                can_rise |= table[column, row] > 0
                can_fall |= table[column, row] < 0
            partner = (variable + strategies) % (2 * strategies)
            if table[0, row] > 0 and not can_fall:
                node[variable] = POSITIVE
                if node[partner] == OPEN:
                    node[partner], levels.counters[level, DUE] = ZERO, partner
                    return True
            elif table[0, row] == 0 and not can_rise:
                node[variable], levels.counters[level, DUE] = ZERO, variable
                if can_fall:
                    return True
    return False


@kernel
def _choose_pair(levels: Levels, level: int, strategies: int) -> tuple[int, int, bool, bool]:
    """The undecided pair with the largest product, or else with the largest member, which comes
    first; whether that product is positive; and whether some pair has both at 0."""
    node, least = levels.nodes[level], tolerance(levels, level)
    chosen, partner, largest, has_tie = -1, -1, -1.0, False
    for strategy in range(strategies):
        if node[strategy] != ZERO and node[strategies + strategy] != ZERO:
            share, slack = (
                value(levels, level, strategy),
                value(levels, level, strategies + strategy),
            )
            has_tie |= share <= least and slack <= least
            score = 0.5 * min(max(share, 0.0), 1.0) + 0.1 * abs(slack) / (1 + abs(slack))
            score = 1 + share * slack if min(share, slack) > least else score
            if score > largest or chosen < 0:
                chosen, partner, largest = strategy, strategies + strategy, score
                if share <= least:
                    chosen, partner = partner, chosen
    return chosen, partner, largest >= 1, has_tie


@kernel
def _split(levels: Levels, findings: Findings, variable: int, partner: int) -> None:
    """The next level has the variable POSITIVE and its partner ZERO; this one has it ZERO."""
    level = findings.counters[LEVEL]
    duplicate(levels, level)
    child = levels.nodes[level + 1]
    child[variable], levels.counters[level + 1, DUE] = POSITIVE, _NOTHING
    if partner >= 0:
        child[partner], levels.counters[level + 1, DUE] = ZERO, partner
    levels.nodes[level, variable], levels.counters[level, DUE] = ZERO, variable
    if level + 2 < len(levels.tables):
        findings.counters[LEVEL] += 1
        return
    # The stack is full: hand back this half, and let the other take its place.
    _report(findings, POSTPONED, levels.nodes[level])
    copy(levels.nodes[level], child)
    levels.counters[level, DUE] = levels.counters[level + 1, DUE]


@kernel
def _report_vertex(levels: Levels, findings: Findings, strategies: int) -> int:
    """Report the exact tableau's one point, if it is an equilibrium of this node."""
    level, found = findings.counters[LEVEL], findings.counters[FOUND]
    node = levels.nodes[level]
    for variable in range(2 * strategies):
        height = value(levels, level, variable)
        if height < 0 or (height == 0 and node[variable] == POSITIVE):
            return _CUT
        if variable < strategies:
            findings.points[found, variable] = height
        elif height > 0 and findings.points[found, variable - strategies] > 0:
            return _CUT
        node[variable] = POSITIVE if height else ZERO
    _report(findings, VERTEX, node)
    return _CUT


@kernel
def _report(findings: Findings, kind: int, node: Any) -> None:
    found = findings.counters[FOUND]
    findings.kinds[found] = kind
    copy(findings.nodes[found], node)
    findings.counters[FOUND] += 1
