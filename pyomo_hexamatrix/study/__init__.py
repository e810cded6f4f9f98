"""A seeded series of games, solved on any number of workers, which can resume from its file."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from pathlib import Path

from ..game.errors import GameError
from .journal import Journal
from .plan import Plan, Row, Trial, run_trial
from .tally import Tally
from .workers import Workers


class Study:
    def __init__(self, plan: Plan, path: Path | None = None) -> None:
        plan.check()
        self.plan, self._journal = plan, None if path is None else Journal(path, plan)
        self.tallies = {
            (sizes, method): Tally(plan.count) for sizes in plan.sizes for method in plan.methods
        }
        for row in self._journal.resume() if self._journal else ():
            self.tallies[row.sizes, row.method].add(row)

    @property
    def done(self) -> int:
        return sum(tally.games for tally in self.tallies.values())

    @property
    def total(self) -> int:
        return len(self.tallies) * self.plan.count

    def run(self, workers: Workers | None = None) -> Iterator[Row]:
        """Run the trials that are left, and yield each row once it is recorded."""
        left = (t for t in self.plan.trials() if not self.tallies[t.sizes, t.method].has(t.index))
        here = (run_trial(self.plan, trial) for trial in left)
        for row in here if workers is None else self._as_they_end(left, workers):
            if self._journal:
                self._journal.append(row)
            self.tallies[row.sizes, row.method].add(row)
            yield row

    def _as_they_end(self, trials: Iterator[Trial], workers: Workers) -> Iterator[Row]:
        pending: set[Future[Row]] = set()
        while pending := pending | {
            workers.executor.submit(run_trial, self.plan, trial)
            for trial in islice(trials, workers.in_flight - len(pending))
        }:
            ended, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in ended:
                try:
                    row = future.result()
                except GameError:
                    raise
                except Exception as error:  # A solve reports its own errors, so this is a worker's.
                    raise BrokenExecutor(f"{type(error).__name__}: {error}") from error
                yield row
