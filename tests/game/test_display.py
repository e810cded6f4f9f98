"""A game shown as text and as HTML."""

from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.game.display import as_html, as_text


def html_tables(game):
    """Each table of the game's HTML, as rows of the texts that a browser would show."""
    tables = []
    for table in ElementTree.fromstring(game._repr_html_()).iter("table"):
        tables.append([[cell.text or "" for cell in row] for row in table.iter("tr")])
    return tables


def shown(payoffs):
    """The texts of these payoffs, when they are one row of a game."""
    [table] = html_tables(hx.PolymatrixGame({(0, 1): [payoffs]}))
    return [cell.removesuffix(", 0") for cell in table[1][1:]]


def test_two_players_are_a_grid_of_pairs_with_own_payoffs_added():
    game = hx.PolymatrixGame(
        {("Ann", "Bo"): [[2, 0, 0.1], [0, 1, 1]], ("Bo", "Ann"): [[1, 2], [3, 4], [5, 6]]},
        strategy_names=[["up", "down"], ["left", "middle", "right"]],
        own={"Ann": [0.2, -1.5], "Bo": [0, 0, 10]},
    )
    assert as_text(game).splitlines() == [
        "2 players: Ann (2 strategies), Bo (3 strategies).",
        "",
        "Payoffs of Ann (rows), then of Bo (columns):",
        "          left    middle      right",
        "up      2.2, 1    0.2, 3    0.3, 15",
        "down   -1.5, 2   -0.5, 4   -0.5, 16",
    ]
    assert html_tables(game) == [
        [
            ["", "left", "middle", "right"],
            ["up", "2.2, 1", "0.2, 3", "0.3, 15"],
            ["down", "-1.5, 2", "-0.5, 4", "-0.5, 16"],
        ]
    ]


def test_more_players_are_a_table_for_each_block_and_for_own_payoffs():
    game = hx.PolymatrixGame({(2, 0): [[1, 2]], (0, 1): [[3], [4]]}, own={0: [0, 7]})
    assert as_text(game).split("\n\n")[1:] == [
        "Payoffs of Player 0 (rows) against Player 1 (columns):\n    0\n0   3\n1   4",
        "Payoffs of Player 2 (rows) against Player 0 (columns):\n    0   1\n0   1   2",
        "Payoffs of Player 0, whatever the others do:\n    own\n0     0\n1     7",
    ]
    assert html_tables(game)[1] == [["", "0", "1"], ["0", "1", "2"]]


@pytest.mark.parametrize("players", [2, 3, 20])
def test_names_are_neither_markup_nor_terminal_codes(players):
    name = "<b>R&D</b>\x1b[2J"
    game = hx.PolymatrixGame(
        {(0, 1): [[1]]}, [1] * players, [name] * players, [[name]] * players, {0: [1]}
    )
    page = ElementTree.fromstring(as_html(game))
    assert not list(page.iter("b"))
    assert "<b>R&D</b>\\x1b[2J" in "".join(page.itertext())
    assert "\x1b" not in as_text(game)


@pytest.mark.parametrize("name", ["$1 or $2", "$$x$$", r"\(x\)", r"\[x\]", r"\begin{a}x\end{a}"])
def test_names_are_no_mathematics_in_a_game_or_its_solution(name):
    game = hx.PolymatrixGame({(0, 1): [[1]]}, None, [name, "Bo"], [[name], None])
    for subject in (game, hx.solve(game)):
        page = ElementTree.fromstring(subject._repr_html_())
        assert page.get("class").split() == ["tex2jax_ignore", "mathjax_ignore"]
        assert name in "".join(page.itertext())


def test_typed_numbers_are_shown_as_typed():
    payoffs = [1000000.5, -1e9, 1 / 3, -0.0, 1e-12, 1e300, 2**60 + 1, Fraction(-22, 7)]
    expected = ["1000000.5", "-1000000000", "1/3", "0", "1e-12", "1e+300", str(2**60 + 1), "-22/7"]
    assert shown(payoffs) == expected


def test_long_numbers_are_rounded_and_it_is_said():
    assert shown([np.pi, np.e]) == ["3.14159", "2.71828"]
    assert "rounded to 6 significant" in as_text(hx.PolymatrixGame({(0, 1): [[np.pi]]}))


@pytest.mark.parametrize(
    "payoffs",
    [
        [np.pi, np.nextafter(np.pi, 4)],
        [np.pi, 3.14159],
        [1, 1 + 1e-13 * np.pi],
        [10**30, 10**30 + 1],
        [Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**40)],
    ],
)
def test_different_payoffs_show_different_numbers(payoffs):
    lower, higher = sorted(payoffs)
    first, second = map(Fraction, shown([lower, higher]))
    assert first != second
    assert [first, second] == pytest.approx([lower, higher], rel=1e-5)


@pytest.mark.parametrize("sizes", [[50_000, 50_000], [2] * 13])
def test_a_large_game_is_summarized_even_without_blocks(sizes):
    game = hx.PolymatrixGame({}, sizes)
    assert "Too large to show" in as_text(game)
    assert html_tables(game) == []


def test_a_summary_reads_only_the_names_that_it_shows():
    read = []

    class Node:
        def __str__(self):
            read.append(self)
            return "node"

    nodes = [Node() for _ in range(1000)]
    game = hx.PolymatrixGame.from_arrays([[0, 999]], np.ones((1, 2, 2)), player_names=nodes)
    players, size = as_text(game).splitlines()
    assert players.startswith("1,000 players: node (2 strategies), ")
    assert players.endswith("and 988 more.")
    assert size.endswith("Strategies: 2,000; blocks: 1; payoffs in the blocks: 4.")
    assert read == nodes[:12]
