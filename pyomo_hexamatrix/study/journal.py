"""The file of a study: a line of settings, then a line of JSON for each trial as it ends."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..formats.files import blamed_on
from ..formats.text import at_line
from ..game.errors import GameError
from .plan import Design, Record

_FORMAT = "hexamatrix-study"
_VERSION = 1
# In bytes. It keeps a file of another kind from being read whole.
_LONGEST_LINE = 2**24
# What JSON of the wrong form raises, as it is parsed and taken apart.
_MALFORMED = (ValueError, TypeError, KeyError, RecursionError)
_NUMBER = (float, int)
# The fields of a row that a tally reads.
_TYPES: dict[str, tuple[type, ...]] = {
    "index": (int,),
    "method": (str,),
    "status": (str,),
    "is_equilibrium": (bool,),
    "subproblems": (int,),
    "seconds": _NUMBER,
    "start_phi": (*_NUMBER, type(None)),
    "phi": (*_NUMBER, type(None)),
}


class Journal:
    def __init__(self, path: Path, plan: Design) -> None:
        self._path = path
        self._plan = plan
        header = {"format": _FORMAT, "version": _VERSION, "settings": asdict(plan)}
        try:
            self._header = _line(header)
        except (TypeError, ValueError) as error:
            raise GameError(f"The study's options cannot be saved in {path}: {error}.") from None

    def resume(self) -> Iterator[Record]:
        """The rows so far. Only once all are found sound is a half-written last line cut off."""
        with blamed_on(self._path), self._path.open("a+b") as file:
            file.seek(0)
            first = file.readline(_LONGEST_LINE)
            if first != self._header and self._header.startswith(first):
                # The file is new, or its study was stopped as it wrote the header.
                file.truncate(0)
                file.write(self._header)
                return
            self._check_header(first)
            sound_bytes = len(first)
            number = 1
            while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
                sound_bytes += len(line)
                number += 1
                if line.strip():
                    yield self._row(line, number)
            if file.read(1):  # The line has no end, and yet the file goes on.
                raise at_line(number + 1, "This is not a row of a study.")
            file.truncate(sound_bytes)

    def append(self, row: Record) -> None:
        with blamed_on(self._path), self._path.open("ab") as file:
            file.write(_line(asdict(row)))

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            kind = header["format"]
            version = header["version"]
            settings = dict(header["settings"])
        except _MALFORMED:
            kind = None
        if kind != _FORMAT or not line.endswith(b"\n"):
            raise GameError("This is not the file of a study, and was left as it is.")
        if version != _VERSION:
            raise GameError(
                f"The file is of version {version!r:.20}; this release reads {_VERSION}."
            )
        for name, setting in json.loads(self._header)["settings"].items():
            if settings.get(name) != setting:
                raise GameError(
                    f"The file is from different settings: {name} was {settings.get(name)!s:.80}, "
                    f"and is now {setting!s:.80}. Use those settings, or another file."
                )

    def _row(self, line: bytes, number: int) -> Record:
        with suppress(*_MALFORMED):
            members = json.loads(line)
            _line(members)  # This refuses NaN and infinity.
            row = Record(**members | {"sizes": tuple(members["sizes"])})
            has_right_types = all(type(members[name]) in types for name, types in _TYPES.items())
            if has_right_types and self._fits_the_plan(row):
                return row
        raise at_line(number, "This row is damaged. Delete the line to have it solved again.")

    def _fits_the_plan(self, row: Record) -> bool:
        return (
            row.sizes in self._plan.sizes
            and row.method in self._plan.methods
            and 0 <= row.index < self._plan.count
            and (row.phi is None) == (row.start_phi is None)
        )


def _line(members: dict[str, Any]) -> bytes:
    return json.dumps(members, allow_nan=False).encode() + b"\n"
