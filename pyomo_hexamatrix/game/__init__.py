"""The payoff store, names, profiles and checks. Pickles find the game classes here."""

from .polymatrix import HexamatrixGame, PolymatrixGame

__all__ = ["HexamatrixGame", "PolymatrixGame"]
