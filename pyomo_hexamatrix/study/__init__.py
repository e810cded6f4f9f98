"""A seeded series of games, solved on any number of workers, which can resume from its file.

A *trial* is one game solved by one method, and its result is a *row*.

`plan`     the trials, and how one is run
`workers`  where they run
`journal`  the file of rows
`tally`    the sums over the rows of one size and method
"""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from pathlib import Path

from ..game.errors import GameError
from .journal import Journal
from .plan import Design, Record, Trial, run_trial
from .tally import Tally
from .workers import Workers


class Study:
    """With a `path`, the rows that are in that file count as done, and new ones are added."""

    def __init__(self, plan: Design, path: Path | None = None) -> None:
        plan.check()
        self.plan = plan
        self._journal = None if path is None else Journal(path, plan)
        self.tallies = {
            (sizes, method): Tally(plan.count) for sizes in plan.sizes for method in plan.methods
        }
        if self._journal:
            for row in self._journal.resume():
                self.tallies[row.sizes, row.method].add(row)

    @property
    def done(self) -> int:
        return sum(tally.games for tally in self.tallies.values())

    @property
    def total(self) -> int:
        return len(self.tallies) * self.plan.count

    def run(self, workers: Workers | None = None) -> Iterator[Record]:
        """Run the trials that are left, and yield each row once it is recorded."""
        if workers is None:
            rows: Iterator[Record] = (run_trial(self.plan, trial) for trial in self._trials_left())
        else:
            rows = self._as_they_end(self._trials_left(), workers)
        for row in rows:
            if self._journal:
                self._journal.append(row)
            self.tallies[row.sizes, row.method].add(row)
            yield row

    def _trials_left(self) -> Iterator[Trial]:
        for trial in self.plan.trials():
            if not self.tallies[trial.sizes, trial.method].has(trial.index):
                yield trial

    def _as_they_end(self, trials: Iterator[Trial], workers: Workers) -> Iterator[Record]:
        pending: set[Future[Record]] = set()
        while True:  # Each round ends a trial.
            for trial in islice(trials, workers.in_flight - len(pending)):
                pending.add(workers.executor.submit(run_trial, self.plan, trial))
            if not pending:
                return
            ended, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in ended:
                yield _row_of(future)


def _row_of(future: Future[Record]) -> Record:
    try:
        return future.result()
    except GameError:
        raise
    except Exception as error:  # A solve reports its own errors, so this is a worker's.
        raise BrokenExecutor(f"{type(error).__name__}: {error}") from error
