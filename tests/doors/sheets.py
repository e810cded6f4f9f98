"""A known game laid out on a sheet as people do it, with random decoration, in a random locale."""

import csv
import io
import itertools
import random
import re
from dataclasses import dataclass

import numpy as np
import openpyxl
from openpyxl.utils import get_column_letter

PLAYERS = [("Ann", "Bo", "Cy"), ("Airline A", "Airline B", "Airline C"), ("Zoë", "René", "Noël")]
WORDS = [
    ("Low", "Mid", "High", "Top"),
    ("hawk", "dove", "wait", "flee"),
    ("Plan A", "Plan B", "Plan C", "Plan D"),
    ("Café", "Thé", "Eau", "Lait"),
]
NUMBERS = [("10", "20", "30", "40"), ("1", "2", "3", "4"), ("(3, 0)", "(2, 1)", "(1, 2)", "(0, 3)")]
TITLES = ["Homework 3", "Table 2: the entry game", "Payoffs, in thousands", "Prices for 2024"]
NOTES = ["Source: lecture 4", "Note: see page 12, line 3", "Checked by the tutor on Friday."]


@dataclass(frozen=True)
class Locale:
    suffix: str
    delimiter: str = ","
    decimal: str = "."
    encoding: str = "utf-8"
    line_end: str = "\n"


LOCALES = [
    Locale(".xlsx"),
    Locale(".csv"),
    Locale(".csv", encoding="utf-8-sig", line_end="\r\n"),
    Locale(".csv", ";", ",", "utf-8-sig", "\r\n"),
    Locale(".csv", ";", ",", "cp1252", "\r\n"),
    Locale(".tsv", "\t", ".", "utf-16", "\r\n"),
    Locale(".tsv", "\t", ",", "utf-8", "\r"),
]


class DrawnSheet:
    """`tables` is the game, `rows` are the cells, and `options` are what a user would give."""

    def __init__(self, layout, locale, seed, has_number_labels=False):
        self.rng = rng = random.Random(f"{layout.__name__} {seed}")
        self.locale = locale
        self.options = {}
        self.names_players = False
        count = rng.choice([2, 3]) if layout in (outcome_rows, payoff_rows) else 2
        self.players = rng.choice(PLAYERS)[:count]
        self.sizes = [rng.randint(2, 4) for _ in self.players]
        pool = NUMBERS if has_number_labels else WORDS
        self.labels = [rng.choice(pool)[:size] for size in self.sizes]
        self.dress = rng.choice(["plain", "plain", "money", "percent", "brackets", "stars"])
        self.blocks = {pair: self._block(*pair) for pair in itertools.permutations(range(count), 2)}
        self.rows = self._decorated(layout(self))

    def _block(self, player, opponent):
        shape = self.sizes[player], self.sizes[opponent]
        unit = self.rng.choice([1, 0.25, 250.5])
        return np.reshape([self.rng.randint(-9, 9) * unit for _ in range(np.prod(shape))], shape)

    @property
    def tables(self):
        tables = np.zeros([len(self.players), *self.sizes])
        for profile in np.ndindex(*self.sizes):
            for (player, opponent), block in self.blocks.items():
                tables[(player, *profile)] += block[profile[player], profile[opponent]]
        return tables

    def shown(self, payoff):
        """The payoff as a spreadsheet program displays it."""
        size = abs(payoff) * (100 if self.dress == "percent" else 1)
        digits = f"{size:,.2f}" if self.dress == "money" else f"{size:.2f}".rstrip("0").rstrip(".")
        if self.locale.decimal == ",":
            digits = digits.translate(str.maketrans(".,", ",."))
        if self.dress == "money":
            digits = f"{digits} €" if self.locale.decimal == "," else f"${digits}"
        digits += "%" * (self.dress == "percent")
        if payoff < 0:
            digits = f"({digits})" if self.dress == "brackets" else f"-{digits}"
        return f"{digits}*" if self.dress == "stars" and payoff > 2 else digits

    def grid(self, cells, may_name_players=True):
        """These cells, with the labels and perhaps the players' names around them."""
        side, top = self.labels
        rows = [["", *top], *([label, *row] for label, row in zip(side, cells, strict=True))]
        naming = self.rng.choice(["none", "corner", "around"]) if may_name_players else "none"
        self.names_players = naming != "none"
        if naming == "corner":
            rows[0][0] = " \\ ".join(self.players)
        if naming == "around":
            rows = [["", "", self.players[1]], *(["", *row] for row in rows)]
            rows[2][0] = self.players[0]
        return rows

    def matrix(self, player):
        return [list(map(self.shown, row)) for row in self.tables[player]]

    def _decorated(self, rows):
        rng = self.rng
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
        if rng.random() < 0.3:
            rng.choice(rows).extend(["", rng.choice(NOTES)])
        if rng.random() < 0.5:
            rows = [[rng.choice(TITLES)], *[[]] * rng.randint(0, 2), *rows]
        if rng.random() < 0.5:
            rows = [*rows, *[[]] * rng.randint(0, 2), [rng.choice(NOTES)]]
        indent = [""] * rng.randint(0, 2)
        return [[]] * rng.randint(0, 2) + [indent + row for row in rows]

    def spoil(self):
        """Make text of one payoff, or of all in its row or column. Return their addresses."""
        places = [
            (row, column)
            for row, texts in enumerate(self.rows)
            for column, text in enumerate(texts)
            if re.match(r"[-($]*\d", text)
        ]
        chosen = self.rng.choice(places)
        shared = self.rng.choice([slice(0, 1), slice(1, 2), slice(0, 2)])
        text = self.rng.choice(["x, 4", "TBD", "n/a", "about 5", "4k", ""])
        spoilt = []
        for count, (row, column) in enumerate(places):
            if (row, column)[shared] == chosen[shared]:
                self.rows[row][column] = text and text + "?" * count
                spoilt.append(f"{get_column_letter(column + 1)}{row + 1}")
        return spoilt

    def save(self, folder):
        path = folder / f"game{self.locale.suffix}"
        if self.locale.suffix == ".xlsx":
            book = openpyxl.Workbook()
            for row in self.rows:
                book.active.append([_typed(text) for text in row])
            book.save(path)
            return path
        width = max(map(len, self.rows))
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.locale.delimiter, lineterminator=self.locale.line_end
        )
        writer.writerows(row + [""] * (width - len(row)) for row in self.rows)
        path.write_bytes(text.getvalue().encode(self.locale.encoding))
        return path


def _typed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def _with_comments(sheet, rows, header=0):
    if sheet.rng.random() < 0.3:
        rows[header].append("Comment")
        sheet.rng.choice(rows[header + 1 :]).append("looks best")
    return rows


def pairs(sheet):
    pattern = "{}; {}"
    if sheet.locale.decimal == ".":
        pattern = sheet.rng.choice(["{}, {}", "({}, {})", "{}; {}", "{} | {}"])
    cells = [
        [pattern.format(*both) for both in zip(*rows, strict=True)]
        for rows in zip(sheet.matrix(0), sheet.matrix(1), strict=True)
    ]
    rows = sheet.grid(cells)
    return _with_comments(sheet, rows, header=len(rows) - len(cells) - 1)


def split_cells(sheet):
    side, top = sheet.labels
    order = sheet.rng.sample([0, 1], 2)
    rows = [
        [" \\ ".join(sheet.players), *(text for label in top for text in (label, ""))],
        ["", *(f"{sheet.players[player]} payoff" for _ in top for player in order)],
    ]
    matrices = [sheet.matrix(player) for player in order]
    for place, label in enumerate(side):
        rows.append(
            [label, *(own[place][column] for column in range(len(top)) for own in matrices)]
        )
    sheet.names_players = True
    return rows


def two_matrices(sheet):
    one, other = (
        [[f"{name}'s payoffs"], *sheet.grid(sheet.matrix(player), may_name_players=False)]
        for player, name in enumerate(sheet.players)
    )
    sheet.names_players = True
    if sheet.rng.random() < 0.5:
        return [*one, [], *other]
    width = len(one[-1]) + 1
    return [
        left + [""] * (width - len(left)) + right for left, right in zip(one, other, strict=True)
    ]


def one_matrix(sheet):
    sheet.blocks[1, 0] = -sheet.blocks[0, 1].T
    sheet.options["matrix"] = "zero-sum"
    rows = sheet.grid(sheet.matrix(0))
    if sheet.rng.random() < 0.3:
        minima = ["Row min", *map(sheet.shown, sheet.tables[0].min(axis=1))]
        for row, text in zip(rows[-len(minima) :], minima, strict=True):
            row.append(text)
    return rows


def outcome_rows(sheet):
    order = sheet.rng.sample(range(len(sheet.players)), len(sheet.players))
    rows = [[*sheet.players, *(f"{sheet.players[player]} payoff" for player in order)]]
    tables = sheet.tables
    for profile in np.ndindex(*sheet.sizes):
        strategies = [own[place] for own, place in zip(sheet.labels, profile, strict=True)]
        rows.append([*strategies, *(sheet.shown(tables[player][profile]) for player in order)])
    sheet.names_players = True
    return _with_comments(sheet, rows)


def payoff_rows(sheet):
    rows = [["Player", "Strategy", "Opponent", "Opponent strategy", "Payoff"]]
    for (player, opponent), block in sheet.blocks.items():
        for (own, other), payoff in np.ndenumerate(block):
            choice = sheet.players[player], sheet.labels[player][own]
            reply = sheet.players[opponent], sheet.labels[opponent][other]
            rows.append([*choice, *reply, sheet.shown(payoff)])
    sheet.names_players = True
    return _with_comments(sheet, rows)


LAYOUTS = [pairs, split_cells, two_matrices, one_matrix, outcome_rows, payoff_rows]
