"""Which of a file's tables are the game, and what the user must be told of the rest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame
from ..settings import Settings
from .cells import could_be_payoff
from .matrices import game_of_one, game_of_two
from .remarks import GIVE_CELLS, GIVE_LABELS
from .sheet import Cell, Sheet
from .survey import Survey
from .table import Matrix, Table

_MOST_TABLES_NAMED = 6
# More would bury the cause.
_MOST_DOUBTS_IN_AN_ERROR = 2


class GameAsRead(NamedTuple):
    """A game from a file. Each doubt is to be a warning, and the notes say how it was read."""

    game: PolymatrixGame
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_sheets(sheets: list[Sheet], settings: Settings) -> GameAsRead:
    surveys = [Survey.of(sheet, settings) for sheet in sheets]
    # A hidden sheet is an old version or some working, unless there is nothing else.
    visible = [survey for survey in surveys if not survey.sheet.is_hidden]
    searched = visible if any(map(_has_a_table, visible)) else surveys
    if not any(map(_has_a_table, searched)):
        for survey in searched:
            survey.read_strips(settings)
    game, chosen = _choose(searched, settings)

    doubts: list[str] = []
    notes = [f"Read {table.place} as {table.layout}." for table in chosen]
    for survey in surveys:
        own = [table for table in chosen if table.sheet is survey.sheet]
        if own:
            survey.set_aside_all_but(own)
        else:
            notes.append(f"Set aside: the sheet {survey.sheet.title!r:.40}.")
            doubts += _doubts_of_other_sheet(survey, game)
    # The scraps of a table that was not understood tend to make such a game.
    is_guessed = settings.cells is None and chosen[0].used is not None
    if is_guessed and min(game.sizes) == 1:
        doubts.append(
            f"In {chosen[0].place}, a player has only one strategy. That may be the game, or a "
            f"part of it. {GIVE_CELLS}"
        )
    for table in chosen:
        prefix = f"Sheet {table.sheet.title!r:.40}: " if len(sheets) > 1 else ""
        own_doubts = table.remarks.all_doubts() + _doubts_of_hidden_cells(table)
        doubts += [prefix + doubt for doubt in own_doubts]
        notes += [prefix + note for note in table.remarks.all_notes()]
    return GameAsRead(game, tuple(doubts), tuple(notes))


def _has_a_table(survey: Survey) -> bool:
    return bool(survey.tables or survey.refusals)


def _choose(surveys: list[Survey], settings: Settings) -> tuple[PolymatrixGame, list[Table]]:
    tables = [table for survey in surveys for table in survey.tables]
    games = [(table.content, table) for table in tables if not isinstance(table.content, Matrix)]
    matrices = [(table.content, table) for table in tables if isinstance(table.content, Matrix)]

    # Beside a whole game, a matrix is only some working, unless the user asks for one.
    if settings.matrix is None and games:
        matrices = []
    if len(games) == 1 and not matrices:
        game, table = games[0]
        if settings.matrix is not None:
            table.remarks.doubts.append(
                f"{table.area} has every player's payoffs, so matrix= (--matrix) was not used."
            )
        return game, [table]
    if games:
        raise _several([table for _, table in games + matrices], "Several tables hold a game")

    _raise_worst_refusal(surveys, [table for _, table in matrices], settings)
    if not matrices:
        raise _nothing_found(surveys, settings)
    first, table = matrices[0]
    if len(matrices) == 1 and settings.matrix is not None:
        try:
            return game_of_one(first, settings.matrix), [table]
        except GameError as error:
            cause = _with_doubts(str(error), [table])
            raise table.sheet.error(table.area.first.row, _misfit(cause)) from None
    if len(matrices) == 1:
        cause = (
            f"{table.area} is one matrix, which gives only the row player's payoffs. Say what the "
            "column player gets: matrix='zero-sum' or matrix='symmetric' (--matrix)."
        )
        raise table.sheet.error(table.area.first.row, _with_doubts(cause, [table]))
    if len(matrices) == 2 and settings.matrix is None:
        return _game_of_two_tables(matrices)
    several = _several([table for _, table in matrices], "There are several matrices")
    if len(matrices) == 2:
        advice = "If there is one for each player, leave out matrix= (--matrix)."
        raise GameError(f"{several} {advice}")
    raise several


def _game_of_two_tables(found: list[tuple[Matrix, Table]]) -> tuple[PolymatrixGame, list[Table]]:
    (first, one), (second, other) = found
    if one.sheet is other.sheet:
        if other.area.first < one.area.first:
            return _game_of_two_tables(found[::-1])
    elif not first.caption or not second.caption or first.caption == second.caption:
        first = replace(first, caption=one.sheet.title)
        second = replace(second, caption=other.sheet.title)
    try:
        return game_of_two(first, second), [one, other]
    except GameError as error:
        several = _several([one, other], f"{error} The two matrices are")
        raise GameError(_misfit(str(several))) from None


def _with_doubts(cause: str, tables: list[Table]) -> str:
    """A refused file gives no warnings, though a doubt may be the very reason for the refusal."""
    doubts = [doubt for table in tables for doubt in table.remarks.doubts]
    return " ".join([cause, *doubts[:_MOST_DOUBTS_IN_AN_ERROR]])


def _misfit(cause: str) -> str:
    """The message for matrices of the wrong shape, which depends on what was taken for labels."""
    return cause if GIVE_LABELS in cause else f"{cause} {GIVE_LABELS}"


def _raise_worst_refusal(surveys: list[Survey], matrices: list[Table], settings: Settings) -> None:
    """Raise the error of the largest table that could not be read, if there is one.

    If the matrices make a game anyway, a table counts only if it is on a sheet with one of them,
    and is no smaller than the smaller one. It may then be the game that was meant.
    """
    refusals = [refusal for survey in surveys for refusal in survey.refusals]
    if len(matrices) == (1 if settings.matrix else 2):
        sizes = [each.content.payoffs.size for each in matrices if isinstance(each.content, Matrix)]
        sheets = [table.sheet for table in matrices]
        beside = [survey for survey in surveys if survey.sheet in sheets]
        refusals = [
            each for survey in beside for each in survey.refusals if each.size >= min(sizes)
        ]
    if refusals:
        raise max(refusals, key=lambda refusal: refusal.size).error


def _several(tables: list[Table], cause: str) -> GameError:
    named = tables[:_MOST_TABLES_NAMED]
    titles = list(dict.fromkeys(table.sheet.title for table in tables))
    if len(titles) == len(tables):
        places = f"the sheets {', '.join(titles):.200}"
        option = "sheet= (--sheet)"
    else:
        listed = [table.place if len(titles) > 1 else str(table.area) for table in named]
        places = ", ".join(listed) + ", ..." * (len(named) < len(tables))
        option = "cells= (--cells)" + " and sheet= (--sheet)" * (len(titles) > 1)
    return GameError(_with_doubts(f"{cause}: in {places}. Choose one with {option}.", tables))


def _nothing_found(surveys: list[Survey], settings: Settings) -> GameError:
    for survey in surveys:
        page = survey.page
        if page is not None and page.kinds.size:
            rows, columns = map(range, page.kinds.shape)
            row, column = np.argwhere(page.kinds)[-1]
            return page.error(
                row,
                column,
                f"No cell of {page.area(rows, columns)} holds a payoff, such as 3 or '3, 5'. "
                f"The last, {page.cell(row, column)}, is {page.texts[row, column]!r:.40}.",
            )
    if settings.cells is not None:
        return GameError(f"The cells {settings.cells} are empty.")
    return GameError("Every cell is empty.")


def _doubts_of_other_sheet(survey: Survey, game: PolymatrixGame) -> list[str]:
    """A warning if a sheet that was not read could hold payoffs.

    A hidden sheet is warned of only if it holds a whole game that differs from this one.
    """
    sheet = survey.sheet
    if sheet.is_hidden:
        games = [table.content for table in survey.tables if not isinstance(table.content, Matrix)]
        if all(other == game for other in games):
            return []
    for number, cells in sheet.rows():
        for column, text in enumerate(cells, 1):
            if could_be_payoff(text):
                return [
                    f"The {'hidden ' * sheet.is_hidden}sheet {sheet.title!r:.40} was set aside, "
                    f"though it has numbers from {Cell(number, column)} on. To say which sheet "
                    "holds the game, give sheet= (--sheet)."
                ]
    return []


def _doubts_of_hidden_cells(table: Table) -> list[str]:
    first, last = table.area
    hidden = [
        Cell(row, first.column) for row in table.sheet.hidden_rows if first.row <= row <= last.row
    ]
    hidden += [
        Cell(first.row, column)
        for column in table.sheet.hidden_columns
        if first.column <= column <= last.column
    ]
    if not hidden:
        return []
    return [
        f"The table {table.area} was read with its hidden rows and columns, from {min(hidden)} on. "
        "Delete them if they are not part of the game."
    ]
