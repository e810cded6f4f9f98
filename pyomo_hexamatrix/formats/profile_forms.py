"""Find the profiles in a text, as this package, other tools and people write them.

Each form has a function that returns the profiles it finds, or none. Probabilities stay the words
that they were written as, so that `check --exact` can take them exactly.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from ..game.checks import printable
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame
from ..game.profiles import offsets
from .json_parsing import parse_json
from .sheets.delimited import split
from .sheets.escapes import cells_for, name_in
from .sheets.sheet import SheetRow
from .sheets.words import key_of
from .text import at_line, number, numbers_on_line, with_unix_line_ends

# A list of probabilities for each player.
_Profile: TypeAlias = list[list[str]]

_JSON_START = re.compile(r"^\s*(\{|\[\s*[\[{])", re.MULTILINE)
_THREE_BRACKETS = re.compile(r"\s*\[\s*\[\s*\[")
_TABLE_COLUMNS = {"player", "strategy", "probability"}
_MOST_ROWS_ABOVE_A_HEADER = 1000
# It ends a table that was copied from Markdown.
_CODE_FENCE = "```"
_REPORT_HEADER = re.compile(r"^player +payoff +plays\s*$", re.MULTILINE)
# Gambit's commands start each equilibrium's line with this.
_GAMBIT_PREFIX = "NE,"
# Brackets, quotes and what NumPy prints around numbers.
_WRAPPING = re.compile(r"(?:np\.)?(?:array|float64)\(|[\[\](){}|\"]")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
# A line is taken for a mix if it sums to within this of 1. The strict check comes later.
_ROUGH_SLACK = 0.1


class _NumericLine(NamedTuple):
    line: int
    words: list[str]
    is_from_gambit: bool


def find_profiles(text: str, game: PolymatrixGame) -> list[Any]:
    """The profiles of the first form that finds any, as `game.profiles.in_order` takes them."""
    unix_text = with_unix_line_ends(text)
    profiles = (
        _from_json(unix_text)
        or _from_table(text, game)  # A quoted name keeps its own line ends.
        or _from_report(unix_text, game)
        or _from_numbers(unix_text, game.sizes)
    )
    if not profiles:
        raise at_line(
            1,
            f"No profile starts here or later. This game's has a line of {sum(game.sizes)} "
            "probabilities, or a line for each player, or is JSON.",
        )
    return profiles


def _from_json(text: str) -> list[Any]:
    """One profile, a list of profiles, or what `solve --json` prints."""
    start = _JSON_START.search(text)
    if start is None:
        return []
    end = max(text.rfind("]") + 1, text.rfind("}") + 1, start.end())
    try:
        document = parse_json(text[start.start() : end], parse_float=str)
    except GameError:
        # Brackets may belong to another form, but a text that opens with a brace is meant as JSON.
        if text.lstrip().startswith("{"):
            raise
        return []

    if _THREE_BRACKETS.match(text, start.start()):
        entries = document
    elif isinstance(document, dict) and isinstance(document.get("equilibria"), list):
        entries = document["equilibria"]
        if not entries:
            raise GameError("The list of equilibria is empty.")
    else:
        entries = [document]
    return list(map(_profile_in_entry, entries))


def _profile_in_entry(entry: Any) -> Any:
    """A solution's profile, in fractions if it has them. Any other entry is a profile itself."""
    if isinstance(entry, dict) and "strategies" in entry:
        return entry.get("exact") or entry["strategies"]
    return entry


def _from_table(text: str, game: PolymatrixGame) -> list[_Profile]:
    """The table that `solve --output` saves, with a row for each strategy."""
    if "probability" not in text.lower():
        return []
    for delimiter in ",;\t":
        rows = list(split(text, delimiter, is_strict=False).rows())
        for index, (_, cells) in enumerate(rows[:_MOST_ROWS_ABOVE_A_HEADER]):
            header = list(map(key_of, cells))
            if _TABLE_COLUMNS.issubset(header):
                return _from_rows(header, rows[index + 1 :], game)
    return []


def _from_rows(header: list[str], rows: list[SheetRow], game: PolymatrixGame) -> list[_Profile]:
    """A profile for each value in the column "equilibrium". A strategy with no row gets 0."""
    positions = _positions_by_name(game)
    tables: dict[str, dict[tuple[int, int], str]] = {}
    for line, cells in rows:
        if "".join(cells).strip() in ("", _CODE_FENCE):
            continue
        row = dict(zip(header, cells, strict=False))
        player = row.get("player", "").strip()
        strategy = row.get("strategy", "").strip()
        position = positions.get((player, strategy))
        position = position or positions.get((_composed(player), _composed(strategy)))
        if position is None:
            cause = f"The game has no player {player!r:.40} with a strategy {strategy!r:.40}."
            raise at_line(line, cause)

        cell = row.get("exact") or row.get("probability", "")
        word = name_in(cell.strip()).replace(",", ".")
        numbers_on_line([word], line)  # An error can name the line only here.
        table = tables.setdefault(row.get("equilibrium", ""), {})
        earlier = table.setdefault(position, word)
        if earlier != word and number(earlier) != number(word):
            raise at_line(
                line,
                f"The strategy {strategy!r:.40} of {player!r:.40} has a second probability. "
                "Several profiles need a column 'equilibrium' that tells them apart.",
            )
    return [_filled_with_zeros(table, game.sizes) for table in tables.values()]


def _positions_by_name(game: PolymatrixGame) -> dict[tuple[str, str], tuple[int, int]]:
    """The positions of a player and its strategy, by each way in which a table may name them."""
    # Where two spellings collide the later wins, so that those which are saved come last.
    spellings: list[Callable[[Iterable[str]], Iterable[str]]] = [
        partial(map, _composed),
        list,
        partial(cells_for, are_typed=True),
        partial(cells_for, keeps_separators=True),
        cells_for,
    ]
    positions = {}
    for spell in spellings:
        # Many players share one list of names, which is spelt only once.
        spelt = {names: list(spell(names)) for names in set(game.strategy_names)}
        for player, player_name in enumerate(spell(game.player_names)):
            for strategy, strategy_name in enumerate(spelt[game.strategy_names[player]]):
                positions[player_name, strategy_name] = (player, strategy)
    return positions


def _composed(name: str) -> str:
    """The name with each accent joined to its letter. macOS may store the two apart."""
    return unicodedata.normalize("NFC", name)


def _filled_with_zeros(words: dict[tuple[int, int], str], sizes: tuple[int, ...]) -> _Profile:
    profile = [["0"] * size for size in sizes]
    for (player, strategy), word in words.items():
        profile[player][strategy] = word
    return profile


def _from_report(text: str, game: PolymatrixGame) -> list[_Profile]:
    """What `solve` prints: a header, and a line per player such as ``Ann  1.5  up: 0.25, ...``."""
    profiles = []
    for report in _REPORT_HEADER.split(text)[1:]:
        lines = report.strip("\n").splitlines()
        profiles.append(list(map(_mix_in_report, lines, game.strategy_names)))
    return profiles


def _mix_in_report(line: str, strategy_names: tuple[str, ...]) -> list[str]:
    mix = []
    for strategy, name in enumerate(strategy_names):
        shown = re.escape(printable(name) or str(strategy))
        match = re.search(rf"(?:  |, ){shown}: ([^\s,]+)(?:,|\s*$)", line)
        mix.append(match[1] if match else "0")
    return mix


def _from_numbers(text: str, sizes: tuple[int, ...]) -> list[_Profile]:
    """The forms that are only lines of numbers."""
    lines = _numeric_lines(text)
    if not lines:
        return []
    rows = [each.words for each in lines]
    profiles = (
        _from_lrsnash(rows, sizes)
        or _from_a_line_per_profile(lines, sizes)
        or _from_a_line_per_player(rows, sizes)
    )
    # If nothing fits, all lines are taken as one profile, whose check will say what is wrong.
    return profiles or [rows]


def _numeric_lines(text: str) -> list[_NumericLine]:
    """Gambit's lines of equilibria if there are any, and else all that hold only numbers."""
    contents = list(enumerate(map(str.strip, text.splitlines()), 1))
    from_gambit = [each for each in contents if each[1].startswith(_GAMBIT_PREFIX)]
    lines = []
    for line, content in from_gambit or contents:
        words = _words_in(content.removeprefix(_GAMBIT_PREFIX))
        try:
            numbers_on_line(words, line)
        except GameError:
            if from_gambit:
                raise
            continue
        if words:
            lines.append(_NumericLine(line, words, bool(from_gambit)))
    return lines


def _words_in(content: str) -> list[str]:
    """The words of a line, without brackets or a label such as ``Row:`` in front."""
    _, _, content = content.rpartition(":")
    content = _WRAPPING.sub(" ", content)
    if ";" in content or "\t" in content:  # Then commas are not what parts the numbers.
        content = _DECIMAL_COMMA.sub(".", content)
    return re.findall(r"[^\s,;]+", content)


def _from_lrsnash(rows: list[list[str]], sizes: tuple[int, ...]) -> list[_Profile]:
    """Lines of a player's number, its mix and a payoff.

    A mix of player 1 is an equilibrium with each mix of player 2 since the last one of player 1.
    """
    if len(sizes) != 2:
        return []
    profiles: list[_Profile] = []
    mixes_of_second: list[list[str]] = []
    for row in rows:
        player = row[0]
        mix = row[1:-1]
        if player == "2" and len(mix) == sizes[1]:
            mixes_of_second.append(mix)
        elif player == "1" and len(mix) == sizes[0]:
            profiles.extend([mix, second] for second in mixes_of_second)
            mixes_of_second = []
    return profiles


def _from_a_line_per_profile(lines: list[_NumericLine], sizes: tuple[int, ...]) -> list[_Profile]:
    """The lines that have a number for every strategy. Each of Gambit's must be one."""
    starts = offsets(sizes)
    strategy_count = starts[-1]
    profiles = []
    for line, words, is_from_gambit in lines:
        if len(words) == strategy_count:
            profiles.append([words[first:end] for first, end in pairwise(starts)])
        elif is_from_gambit:
            raise at_line(line, f"A profile of this game has {strategy_count} probabilities.")
    return profiles


def _from_a_line_per_player(rows: list[list[str]], sizes: tuple[int, ...]) -> list[_Profile]:
    """Each run of lines that has a mix of the right length for every player in turn."""
    profiles = []
    first = 0
    while first < len(rows):
        run = rows[first : first + len(sizes)]
        if tuple(map(len, run)) == sizes and all(map(_sums_to_about_one, run)):
            profiles.append(run)
            first += len(sizes)
        else:
            first += 1
    return profiles


def _sums_to_about_one(words: list[str]) -> bool:
    return abs(sum(float(number(word)) for word in words) - 1) < _ROUGH_SLACK
