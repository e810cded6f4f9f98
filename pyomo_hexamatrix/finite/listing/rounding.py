"""How far a sum of a store's floats can be from the sum of the payoffs that they stand for."""

from ...game.store import Store

# UNDERFLOW * rounding_unit is still more than a sum of payoffs can lose by underflow.
UNDERFLOW = 1e-290
# The rounding units that are allowed for the floats themselves, beside one for each addition.
UNITS_FOR_PAYOFFS = 8


def rounding_unit(store: Store) -> float:
    """A sum of n payoffs in floats is within n + 8 of these, times their sizes, of the true sum.

    It is just over the spacing of floats at 1, or twice that if the store's floats are rounded.
    """
    return 2.3e-16 if store.exact is None else 4.6e-16
