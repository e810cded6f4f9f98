import pytest
from support import BATTLE

import pyomo_hexamatrix as hx


@pytest.fixture(autouse=True)
def figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    yield
    pyplot.close("all")


def test_strategies_by_name():
    game = hx.PolymatrixGame(BATTLE.blocks, strategy_names=[["up", "down"], ["left", "right"]])
    ax = hx.plot_strategies(hx.solve(game, start=[[3 / 4, 1 / 4], [1 / 3, 2 / 3]]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["up", "down", "left", "right"]
    assert [bar.get_width() for bar in ax.patches] == [3 / 4, 1 / 4, 1 / 3, 2 / 3]


def test_a_large_support_is_summed_up_and_the_title_is_honest():
    ax = hx.plot_strategies(hx.solve(hx.random_game([100] * 3, seed=0), max_iterations=0))
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(3)
    assert len(ax.patches) < 60
    assert ax.get_title().startswith("Not an equilibrium")


def test_several_methods_on_one_chart():
    game = hx.random_game([6] * 3, seed=0)
    solutions = [hx.solve(game, method) for method in ("yz", "slsm", "nash")]
    lines, labels = hx.plot_history(solutions).get_legend_handles_labels()
    assert labels == ["yz", "slsm", "nash"]
    for line, solution in zip(lines, solutions, strict=True):
        assert line.get_xydata()[-1].tolist() == [solution.subproblems, solution.phi]
