"""A table for `tee` and `logfile`, and one self-erasing line on a terminal."""

import logging
import sys
from typing import Any

from ..game.errors import GameError
from .base import Step
from .options import Options

_HEADER = f"{'iteration':>11} {'subproblems':>12} {'phi':>15} {'seconds':>9}"
_EVERY_STEP_UNTIL = 200
_QUIET_SECONDS = 1.0


class Progress:
    def __init__(self, title: str, options: Options) -> None:
        self._title, self._streams = title, list(options.tee)
        self._file = None
        if options.logfile is not None:
            try:
                self._file = open(options.logfile, "w", encoding="utf-8")  # noqa: SIM115
            except OSError as error:
                raise GameError(f"Cannot write the logfile: {error}.") from None
            self._streams.append(self._file)
        terminal = sys.stderr is not None and sys.stderr.isatty()
        self._wants_line = options.progress and terminal and not options.tee
        self._line_width = self._steps = 0
        self._shown: object = None
        self._shown_at = 0.0

    def __enter__(self) -> "Progress":
        self._write(f"{self._title}\n{_HEADER}")
        return self

    def __exit__(self, *error: Any) -> None:
        self.erase()
        if self._file is not None:
            self._file.close()

    def erase(self) -> None:
        if self._line_width:
            print("\r" + " " * self._line_width + "\r", end="", file=sys.stderr, flush=True)
            self._line_width = 0

    def show(self, step: Step, seconds: float, note: str = "") -> None:
        self._steps += 1
        due = seconds - self._shown_at >= _QUIET_SECONDS
        if self._streams and (due or self._steps <= _EVERY_STEP_UNTIL):
            self._row(step, seconds)
        if self._wants_line and due:
            best = f", best phi {step.point.phi:.4g}" if step.point else note
            line = f"{self._title}: {seconds:.0f} s, {step.subproblems:,} steps{best}"
            print("\r" + line.ljust(self._line_width), end="", file=sys.stderr, flush=True)
            self._line_width = max(self._line_width, len(line))
        if due:
            self._shown_at = seconds

    def finish(self, step: Step, seconds: float, message: str) -> None:
        if self._streams and (step.subproblems, step.point and step.point.phi) != self._shown:
            self._row(step, seconds)
        self._write(message)

    def _row(self, step: Step, seconds: float) -> None:
        phi = f"{step.point.phi:.8g}" if step.point else "-"
        row = f"{step.iterations:>11} {step.subproblems:>12} {phi:>15} {seconds:>9.3f}"
        if step.point and step.point.objective is not None:
            row += f"  objective {step.point.objective:.8g}"
        self._write(row if step.bound is None else f"{row}  bound {step.bound:.8g}")
        self._shown = step.subproblems, step.point and step.point.phi

    def _write(self, text: str) -> None:
        for stream in self._streams:
            if isinstance(stream, logging.Logger):
                stream.info(text)
            else:
                print(text, file=stream, flush=True)
