"""The result, and every verdict on it. Pickles find the Solution class here."""

from .result import Solution

__all__ = ["Solution"]
