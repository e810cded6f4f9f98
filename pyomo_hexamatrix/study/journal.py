"""The file of a study: a line of settings, then a line of JSON for each trial as it ends."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..formats.files import blamed_on
from ..formats.text import at_line
from ..game.errors import GameError
from .plan import Plan, Row

_FORMAT, _VERSION = "hexamatrix-study", 1
_LONGEST_LINE = 2**24
_NUMBER = (float, int)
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
    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan = path, plan
        self._header = _line({"format": _FORMAT, "version": _VERSION, "settings": asdict(plan)})

    def resume(self) -> Iterator[Row]:
        """The rows so far. Only once all are found sound is a half-written last line cut off."""
        with blamed_on(self._path), self._path.open("a+b") as file:
            file.seek(0)
            first = file.readline(_LONGEST_LINE)
            if first != self._header and self._header.startswith(first):
                file.truncate(0)
                file.write(self._header)
                return
            self._check_header(first)
            sound, number = len(first), 1
            while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
                sound, number = sound + len(line), number + 1
                if line.strip():
                    yield self._row(line, number)
            if file.read(1):
                raise at_line(number + 1, "This is not a row of a study.")
            file.truncate(sound)

    def append(self, row: Row) -> None:
        with blamed_on(self._path), self._path.open("ab") as file:
            file.write(_line(asdict(row)))

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            kind, version, settings = header["format"], header["version"], dict(header["settings"])
        except (ValueError, TypeError, KeyError, RecursionError):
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

    def _row(self, line: bytes, number: int) -> Row:
        plan = self._plan
        try:
            members = json.loads(line)
            row = Row(**members | {"sizes": tuple(members["sizes"])})
            if (
                all(type(members[name]) in types for name, types in _TYPES.items())
                and _line(members)
                and row.sizes in plan.sizes
                and row.method in plan.methods
                and 0 <= row.index < plan.count
                and (row.phi is None) == (row.start_phi is None)
            ):
                return row
        except (ValueError, TypeError, KeyError, RecursionError):
            pass
        raise at_line(number, "This row is damaged. Delete the line to have it solved again.")


def _line(members: dict[str, Any]) -> bytes:
    return json.dumps(members, allow_nan=False).encode() + b"\n"
