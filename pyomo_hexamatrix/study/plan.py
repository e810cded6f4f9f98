"""What a study consists of, and how one of its games is drawn and solved."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..api.series import solve_or_report
from ..backends.catalog import choose_backend
from ..driver.options import SPECIAL_OPTIONS, parse_options
from ..families.random_games import FAMILIES, checked_law, count_payoffs, random_game
from ..finite.methods import method_named
from ..formats.limits import MOST_PAYOFFS, check_count
from ..runtime.blas import one_thread


@dataclass(frozen=True)
class Design:
    """`count` games of each size, each solved by each method. `law` goes to `random_game`."""

    sizes: tuple[tuple[int, ...], ...]
    count: int
    methods: tuple[str, ...]
    seed: int = 0
    law: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def trials(self) -> Iterator["Trial"]:
        for sizes in self.sizes:
            for index in range(self.count):
                for method in self.methods:
                    yield Trial(sizes, index, method)

    def game_seed(self, trial: "Trial") -> int:
        """The same on every worker, and for every method, so that all solve the same games."""
        entropy = np.random.SeedSequence([self.seed, trial.index, *trial.sizes])
        # 53 bits, which any reader of JSON holds exactly.
        return int(entropy.generate_state(1, np.uint64)[0] >> np.uint64(11))

    def options_for(self, method: str) -> dict[str, Any]:
        """The options, without those that only other methods use."""
        unused = set(SPECIAL_OPTIONS) - set(method_named(method).own_options)
        return {name: value for name, value in self.options.items() if name not in unused}

    def check(self) -> None:
        """Raise now what would otherwise fail in every game."""
        backend = choose_backend(parse_options(self.options).backend, {})
        for method in self.methods:
            backend.require(method_named(method).subproblem)
        for sizes in self.sizes:
            self._check_law(sizes)

    def _check_law(self, sizes: tuple[int, ...]) -> None:
        """Raise what `random_game` would, without drawing a game of these sizes."""
        check_count(count_payoffs(sizes, **self.law), MOST_PAYOFFS, "payoffs")

        # FAMILIES gives the name of each family's own parameter, whose range may depend on sizes.
        parameters = {name: value for name, value in self.law.items() if name in FAMILIES.values()}
        checked_law(self.law.get("family", "uniform"), sizes, parameters)

        # A game with one strategy each checks the rest, such as the graph. It could not have as
        # many colours, which were checked above.
        without_colours = {name: value for name, value in self.law.items() if name != "colours"}
        random_game([1] * len(sizes), **without_colours)


@dataclass(frozen=True)
class Trial:
    """The game with this `index` among those of its sizes, to be solved by one method."""

    sizes: tuple[int, ...]
    index: int
    method: str


@dataclass(frozen=True)
class Record:
    """One trial's result. Φ and the regret are None where there is no point."""

    sizes: tuple[int, ...]
    index: int
    method: str
    seed: int
    status: str
    is_equilibrium: bool
    subproblems: int
    seconds: float
    start_phi: float | None
    phi: float | None
    regret: float | None
    message: str


def run_trial(plan: Design, trial: Trial) -> Record:
    """Draw the trial's game and solve it. A worker runs this, so no payoffs have to be sent."""
    seed = plan.game_seed(trial)
    game = random_game(trial.sizes, seed=seed, **plan.law)
    with one_thread():
        options = {"seed": seed, "progress": False, **plan.options_for(trial.method)}
        solution = solve_or_report(game, trial.method, options)
    if solution.status == "userInterrupt":
        raise KeyboardInterrupt
    has_point = bool(solution.strategies)
    return Record(
        sizes=trial.sizes,
        index=trial.index,
        method=trial.method,
        seed=seed,
        status=solution.status,
        is_equilibrium=solution.is_equilibrium,
        subproblems=solution.subproblems,
        seconds=solution.seconds,
        start_phi=solution.history[0] if has_point else None,
        phi=solution.phi if has_point else None,
        regret=solution.regret if has_point else None,
        message=solution.message,
    )
