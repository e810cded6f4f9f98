from itertools import pairwise

import pyomo.environ as pyo
import pytest
from market_models import Cournot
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


@pytest.mark.parametrize("height", [None, 2.5, 4.8])
@pytest.mark.parametrize("sizes", [[100] * 3, [4] * 12, [3] * 500])
def test_labels_do_not_overlap(sizes, height):
    from matplotlib import pyplot

    solution = hx.solve(hx.random_game(sizes, graph="ring", seed=0), max_iterations=0)
    ax = hx.plot_strategies(
        solution, height and pyplot.subplots(figsize=(6, height), layout="constrained")[1]
    )
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert boxes
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


@pytest.mark.parametrize("players", [30, 900])
def test_a_network_shows_every_player_in_its_colour(players):
    game = hx.random_game([3] * players, graph="tree", seed=0)
    solution = hx.solve(game)
    colours = hx.plot_network(game, solution).collections[1].get_facecolors().tolist()
    assert len(colours) == players
    likeliest = [mix.argmax() for mix in solution.strategies]
    pairings = set(zip(likeliest, map(tuple, colours), strict=True))
    assert len(pairings) == len(set(map(tuple, colours))) == 3


def test_the_payoffs_of_all_equilibria():
    points = [
        point
        for line in hx.plot_payoffs(hx.equilibria(BATTLE)).lines
        for point in line.get_xydata().round(2).tolist()
    ]
    assert sorted(points) == [[0.67, 0.75], [1, 3], [2, 1]]
    search = hx.equilibria(hx.random_game([3] * 3, "coordination", seed=0))
    assert len(hx.plot_payoffs(search).lines) == len(list(search)) == 3


def test_only_equilibria_are_counted_as_such():
    game = hx.random_game([4] * 3, seed=0)
    solutions = [hx.solve(game), hx.solve(game, max_iterations=0)]
    assert hx.plot_payoffs(solutions).get_title() == "1 equilibrium and 1 other profile"


def test_places_that_are_refused_leave_no_figure_open():
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    with pytest.raises(hx.GameError, match="two coordinates"):
        hx.plot_network(BATTLE, hx.solve(BATTLE), pos=[1])
    assert pyplot.get_fignums() == before


def test_the_payoffs_of_a_single_solution():
    solution = hx.solve(hx.random_game([2, 2], seed=0))
    assert hx.plot_payoffs(solution).get_title() == "1 equilibrium"


def test_a_market_shows_quantities_and_prices_over_the_index():
    m = Cournot(2, 5).model()
    m.total = pyo.Constraint(expr=sum(m.firm[:].sales[:]) <= 20)
    solution = pyo.SolverFactory("hexa_nash").solve(m).game_solution
    quantities, prices, others = hx.plot_strategies(solution).figure.axes
    assert (quantities.get_ylabel(), prices.get_ylabel()) == ("quantity", "price")
    assert quantities.lines[1].get_xydata().tolist() == [
        [hour, sales.value] for hour, sales in m.firm[1].sales.items()
    ]
    assert [bar.get_width() for bar in others.patches] == [solution.prices["total"]]
    given = pytest.importorskip("matplotlib.pyplot").figure().add_axes((0.1, 0.1, 0.8, 0.8))
    assert hx.plot_strategies(solution, given) is given
