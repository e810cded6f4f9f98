"""A table for `tee` and `logfile`, and one self-erasing line on a terminal."""

import logging
from typing import Any

from ..game.errors import GameError
from ..runtime.streams import standard_streams
from .options import Options
from .run import Step

_HEADER = f"{'iteration':>11} {'subproblems':>12} {'phi':>15} {'seconds':>9}"
# The table has a row for each of the first steps, which is all of them for most local searches.
# After those it is updated at intervals, as the terminal's line always is.
_STEPS_SHOWN_IN_FULL = 200
_SECONDS_BETWEEN_UPDATES = 1.0


class Progress:
    """The output of one run. As a context manager it writes the header, and cleans up."""

    def __init__(self, title: str, options: Options, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._streams = list(options.tee)
        self._file = None
        if options.logfile is not None:
            try:
                self._file = open(options.logfile, "w", encoding="utf-8")  # noqa: SIM115
            except OSError as error:
                raise GameError(f"Cannot write the logfile: {error}.") from None
            self._streams.append(self._file)
        _, self._stderr = standard_streams()
        has_terminal = self._stderr is not None and self._stderr.isatty()
        self._wants_line = options.progress and has_terminal and not options.tee
        self._line_width = 0
        self._step_count = 0
        self._last_row: tuple[int, float | None] | None = None
        self._updated_at = 0.0

    def __enter__(self) -> "Progress":
        self._write(f"{self._title} {self._subtitle}".rstrip() + f"\n{_HEADER}")
        return self

    def __exit__(self, *error: Any) -> None:
        self.erase()
        if self._file is not None:
            self._file.close()

    def erase(self) -> None:
        """Clear the terminal's line, so that the caller can print."""
        if self._line_width:
            print("\r" + " " * self._line_width + "\r", end="", file=self._stderr, flush=True)
            self._line_width = 0

    def show(self, step: Step[Any], seconds: float) -> None:
        self._step_count += 1
        is_due = seconds - self._updated_at >= _SECONDS_BETWEEN_UPDATES
        if self._streams and (is_due or self._step_count <= _STEPS_SHOWN_IN_FULL):
            self._write_row(step, seconds)
        if self._wants_line and is_due:
            self._draw_line(step, seconds)
        if is_due:
            self._updated_at = seconds

    def finish(self, step: Step[Any], seconds: float, message: str) -> None:
        """Write the last step's row, unless the table has it already, and then the message."""
        if self._streams and _row_key(step) != self._last_row:
            self._write_row(step, seconds)
        self._write(message)

    def _draw_line(self, step: Step[Any], seconds: float) -> None:
        line = f"{self._title}: {seconds:.0f} s, {step.subproblems:,} steps"
        if step.found is not None:
            line += f", {step.found:,} found"
        elif step.point:
            line += f", best phi {step.point.phi:.4g}"
        print("\r" + line.ljust(self._line_width), end="", file=self._stderr, flush=True)
        self._line_width = max(self._line_width, len(line))

    def _write_row(self, step: Step[Any], seconds: float) -> None:
        phi = f"{step.point.phi:.8g}" if step.point else "-"
        row = f"{step.iterations:>11} {step.subproblems:>12} {phi:>15} {seconds:>9.3f}"
        if step.point and step.point.objective is not None:
            row += f"  objective {step.point.objective:.8g}"
        if step.bound is not None:
            row += f"  bound {step.bound:.8g}"
        self._write(row)
        self._last_row = _row_key(step)

    def _write(self, text: str) -> None:
        for stream in self._streams:
            if isinstance(stream, logging.Logger):
                stream.info(text)
            else:
                print(text, file=stream, flush=True)


def _row_key(step: Step[Any]) -> tuple[int, float | None]:
    return step.subproblems, step.point.phi if step.point else None
