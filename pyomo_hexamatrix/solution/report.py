"""A solution as text or HTML: its message, a summary if it has many players, and a table."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from html import escape
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ..game.checks import printable
from ..game.display import hidden_from_mathjax
from ..game.profiles import Profile
from ..runtime.arrays import Array

# A player's name, its payoff, and what it plays.
TableRow: TypeAlias = tuple[str, str, str]
_ExactProfile: TypeAlias = Sequence[Sequence[Fraction]]

# An abridged report fits a screen: it has this many players, and strategies to a player.
PLAYERS_SHOWN = 20
_STRATEGIES_SHOWN = 12
# Beyond this many players, even a full report is a summary and the first `PLAYERS_SHOWN`.
_MOST_PLAYERS_IN_FULL = 1000


class Reportable(Protocol):
    """The fields of a Solution that a report shows."""

    @property
    def message(self) -> str: ...
    @property
    def strategies(self) -> Profile: ...
    @property
    def payoffs(self) -> Array: ...
    @property
    def player_names(self) -> tuple[str, ...]: ...
    @property
    def strategy_names(self) -> tuple[tuple[str, ...], ...]: ...


class Report(NamedTuple):
    """Some lines, then a table whose header is its first row."""

    lines: list[str]
    rows: list[TableRow]

    def as_text(self) -> str:
        name_width = max((len(name) for name, _, _ in self.rows), default=0)
        payoff_width = max((len(payoff) for _, payoff, _ in self.rows), default=0)
        table = [
            f"{name:{name_width}}  {payoff:>{payoff_width}}  {plays}".rstrip()
            for name, payoff, plays in self.rows
        ]
        return "\n".join([*map(printable, self.lines), *table])

    def as_html(self) -> str:
        table = ""
        for number, row in enumerate(self.rows):
            tag = "td" if number else "th"
            table += "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        paragraphs = "".join(f"<p>{escape(printable(line))}</p>" for line in self.lines)
        return hidden_from_mathjax(f"{paragraphs}<table>{table}</table>")


def report_of_mixes(
    solution: Reportable, abridged: bool = False, exact: _ExactProfile | None = None
) -> Report:
    """If `exact` is given, its fractions are shown as the probabilities."""
    lines = [solution.message, *_summary(solution, abridged)]
    return Report(lines, _table(solution, abridged, exact))


def first_few(items: Sequence[str], count: int) -> str:
    """Join the first `count` items, and say how many are left out.

    >>> first_few(["a", "b", "c", "d"], 2)
    'a, b and 2 more'
    """
    shown = ", ".join(items[:count])
    hidden = len(items) - count
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def mean_play(solution: Reportable) -> list[tuple[str, float]]:
    """Each name of a strategy with its mean probability over all players, the most played first."""
    mixes_by_names: dict[tuple[str, ...], list[Array]] = {}
    for names, mix in zip(solution.strategy_names, solution.strategies, strict=True):
        mixes_by_names.setdefault(names, []).append(mix)
    means: dict[str, float] = defaultdict(float)
    for names, mixes in mixes_by_names.items():
        for name, total in zip(names, np.sum(mixes, axis=0).tolist(), strict=True):
            means[name] += total / len(solution.strategies)
    played = [(name, mean) for name, mean in means.items() if mean]
    return sorted(played, key=lambda pair: -pair[1])


def _is_summarized(solution: Reportable, abridged: bool) -> bool:
    return len(solution.strategies) > (PLAYERS_SHOWN if abridged else _MOST_PLAYERS_IN_FULL)


def _summary(solution: Reportable, abridged: bool) -> list[str]:
    if not _is_summarized(solution, abridged):
        return []
    count = len(solution.strategies)
    payoffs = solution.payoffs
    mixing = count - int(np.count_nonzero(np.concatenate(solution.strategies) == 1))
    shares = [f"{printable(name)}: {share:.1%}" for name, share in mean_play(solution)]
    return [
        f"{count:,} players, of whom {mixing:,} mix. Mean play: {_abridged(shares)}.",
        f"Payoffs run from {payoffs.min():.6g} to {payoffs.max():.6g}, "
        f"with a mean of {payoffs.mean():.6g}.",
    ]


def _abridged(strategies: list[str]) -> str:
    shown = strategies[:_STRATEGIES_SHOWN]
    if hidden := len(strategies) - len(shown):
        shown.append(f"and {hidden} more")
    return ", ".join(shown)


def _table(solution: Reportable, abridged: bool, exact: _ExactProfile | None) -> list[TableRow]:
    count = len(solution.strategies)
    if not count:
        return []
    shown = PLAYERS_SHOWN if _is_summarized(solution, abridged) else count
    rows = [("player", "payoff", "plays")]
    for player in range(shown):
        name = printable(solution.player_names[player]) or str(player)
        support = _support(solution, player, exact)
        plays = _abridged(support) if abridged else ", ".join(support)
        rows.append((name, f"{solution.payoffs[player]:.6g}", plays))
    if shown < count:
        rows.append((f"and {count - shown} more", "", ""))
    return rows


def _support(solution: Reportable, player: int, exact: _ExactProfile | None) -> list[str]:
    """``name: probability`` for each strategy that the player uses."""
    mix = solution.strategies[player]
    items = []
    for strategy in np.flatnonzero(mix).tolist():
        name = printable(solution.strategy_names[player][strategy]) or strategy
        probability = exact[player][strategy] if exact else f"{mix[strategy]:.4g}"
        items.append(f"{name}: {probability}")
    return items
