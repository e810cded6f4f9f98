"""Every verdict on some 10,000 awkward games, beside the tests' exact oracle."""

from collections import Counter
from importlib import import_module

from harness import heading, row, use_the_tests_helpers

VERDICTS = "equilibrium", "best", "complete"


def main(count=1112):
    use_the_tests_helpers()
    awkward = import_module("awkward")
    heading("Verdicts", "kind", "games", "false", *(f"withheld: {name}" for name in VERDICTS))
    for kind in awkward.KINDS:
        withheld, false = Counter(), []
        for seed in range(count):
            try:
                withheld += awkward.audit(awkward.awkward_game(kind, seed), seed)
            except AssertionError:
                false.append(seed)
        row(kind, count, f"seeds {false}" if false else 0, *(withheld[name] for name in VERDICTS))
