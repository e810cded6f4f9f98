"""Where the pickles of earlier releases find their classes. All forwarding is in this file."""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from .finite.result import GameProvenance
from .game.polymatrix import HexamatrixGame, PolymatrixGame
from .markets.problem import Market, MarketStructure
from .markets.result import MarketProvenance
from .plugin.dispatch import Reader
from .programs.result import PlansProvenance
from .reading.answers import Answer
from .solution.provenance import Provenance
from .solution.result import Solution


class _Origin(tuple[Any, ...]):
    """What a solution kept of a finite game, or of players' plans. Opening one gives its heir."""

    def __new__(cls, *fields: Any) -> Any:
        return _provenance(*fields)

    def __getattr__(self, name: str) -> Any:
        """Pickle's protocols 0 and 1 pass over `__new__`."""
        return getattr(_provenance(*self), name)


def _provenance(
    players: Any,
    strategies: Any,
    own: Any,
    payoffs: Any,
    best_responses: Any,
    fractions: Any,
    plans: Any = (),
    solved: Any = None,
) -> Provenance:
    if plans:
        lotteries = tuple(plans)
        return PlansProvenance(
            solved=solved, labels=players, lotteries=lotteries, fractions=fractions
        )
    return GameProvenance(
        solved=solved,
        player_labels=players,
        strategy_labels=strategies,
        own=own,
        payoffs=payoffs,
        best_responses=best_responses,
        fractions=fractions,
    )


class _MarketSolution:
    """It was a subclass, whose further fields are now its provenance."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        del state["prices"]
        state["_origin"] = MarketProvenance(
            solved=np.concatenate([np.zeros(0), *state["strategies"]]),
            market=state.pop("_market"),
            z=state.pop("_point"),
            fractions=state.pop("_fractions"),
        )
        vars(self).update(state)
        self.__class__ = Solution  # type: ignore[assignment]


class _Payoff(tuple[Any, ...]):
    """One player's payoff in a market. A solved market has no more use for it."""

    def __new__(cls, *fields: Any) -> Any:
        return fields


# By the module that a pickle names, what it asks of that module.
_FORWARDED: dict[str, dict[str, Any]] = {
    "game": {"HexamatrixGame": HexamatrixGame, "PolymatrixGame": PolymatrixGame},
    "game.market": {"Market": Market, "MarketStructure": MarketStructure, "Payoff": _Payoff},
    "plugin.answers": {"Answer": Answer},
    "reading": {"Reader": Reader},
    "solution": {"Solution": Solution},
    "solution.markets": {},
    "solution.markets.result": {"MarketSolution": _MarketSolution},
    "solution.result": {"_Origin": _Origin},
}


def forward_released_names() -> None:
    for path, names in _FORWARDED.items():
        name = f"{__package__}.{path}"
        vars(sys.modules.setdefault(name, ModuleType(name))).update(names)
