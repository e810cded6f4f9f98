"""The functions of single numbers that kernels share, as they run where nothing was compiled.

A compiled kernel calls C's own under the same names, through scalars.pxd. These are NumPy's and not
those of `math`, since C gives infinity or NaN where `math` would raise.
"""

from typing import Any

import numpy as np

INFINITY = np.inf
exp: Any = np.exp
log: Any = np.log
rint: Any = np.rint
sqrt: Any = np.sqrt

_WORD = 2**64 - 1


def binade(number: float) -> int:
    """The biased exponent of a positive float, from 0 to 2047. It rises at each power of two."""
    return int(np.float64(number).view(np.uint64)) >> 52


def random_state(rng: np.random.Generator) -> Any:
    """A state for `uniform`. Only Python calls this."""
    return rng.bit_generator.random_raw(1)


def uniform(state: Any) -> float:
    """A draw from [0, 1), by the SplitMix64 generator, whose state is one word."""
    word = (int(state[0]) + 0x9E3779B97F4A7C15) & _WORD
    state[0] = word
    word = ((word ^ (word >> 30)) * 0xBF58476D1CE4E5B9) & _WORD
    word = ((word ^ (word >> 27)) * 0x94D049BB133111EB) & _WORD
    return ((word ^ (word >> 31)) >> 11) / 2**53
