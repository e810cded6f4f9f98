import itertools
import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
from click.testing import CliRunner
from support import python

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.study.journal import Journal

COUNT = 20
STUDY = f"study 3x4 2,3 --count {COUNT} --methods yz,slsm --max-iterations 40 --json".split()
# A study that kills its own process as soon as it has written its tenth row.
KILLED_STUDY = """
import itertools, os, signal
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.study.journal import Journal

append = Journal.append
numbers = itertools.count(1)

def append_then_die(journal, row):
    append(journal, row)
    if next(numbers) == 10:
        os.kill(os.getpid(), signal.SIGKILL)

Journal.append = append_then_die
main()
"""


def game(seed):
    return hx.random_game([4] * 3, seed=seed)


@pytest.mark.parametrize(
    "pool",
    [
        nullcontext,
        lambda: ThreadPoolExecutor(2),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
    ids=["here", "threads", "processes"],
)
def test_results_come_in_order_and_one_failure_loses_nothing(pool):
    stream = [game(0), "no game", game(1), lambda: "no pickle", game(2)]
    with pool() as executor:
        solutions = list(hx.solve_many(iter(stream), executor, method="yz", in_flight=2))
    assert [s.phi for s in solutions[::2]] == [hx.solve(g, "yz").phi for g in stream[::2]]
    assert [s.status for s in solutions[1::2]] == ["error", "error"]
    assert "Expected a PolymatrixGame" in solutions[1].message


def test_an_endless_stream_is_read_only_so_far_ahead():
    seeds = itertools.count()
    with ThreadPoolExecutor(2) as executor:
        solutions = hx.solve_many(map(game, seeds), executor, method="yz", in_flight=3)
        assert len(list(itertools.islice(solutions, 5))) == 5
    assert next(seeds) <= 5 + 3


def test_a_broken_stream_first_yields_what_was_under_way():
    with ThreadPoolExecutor(2) as executor:
        solutions = hx.solve_many(map(game, [0, 1, -1]), executor, method="yz")
        for seed in (0, 1):
            assert next(solutions).phi == hx.solve(game(seed), "yz").phi
        with pytest.raises(hx.GameError, match="seed"):
            next(solutions)


def test_a_misspelt_option_fails_at_once():
    with pytest.raises(hx.GameError, match="tua"):
        hx.solve_many([], tua=1)


def study(*more, status=0):
    result = CliRunner().invoke(main, [*STUDY, *map(str, more)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return timeless(json.loads(result.stdout)) if status == 0 else result.stderr


def timeless(records):
    return [{key: value for key, value in record.items() if key != "seconds"} for record in records]


def rows(path):
    return sorted(timeless(map(json.loads, path.read_text().splitlines()[1:])), key=str)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "rows.jsonl"
    return study("-o", path), path


def test_the_columns_sum_up_the_rows(reference):
    table, path = reference
    chosen = [row for row in rows(path) if (row["sizes"], row["method"]) == ([4, 4, 4], "slsm")]
    phis = [row["phi"] for row in chosen]
    line = table[1]
    assert (line["size"], line["games"], line["worst_phi"]) == ("3x4", COUNT, min(phis))
    assert line["mean_phi"] == pytest.approx(np.mean(phis))
    assert line["standard_error"] == pytest.approx(np.std(phis, ddof=1) / np.sqrt(COUNT))
    assert line["failures"] == sum(row["status"] == "maxIterations" for row in chosen) > 0
    assert line["equilibria"] == np.mean([row["is_equilibrium"] for row in chosen])
    assert hx.solve(game(chosen[0]["seed"]), "slsm", max_iterations=40).phi == phis[0]


def test_results_do_not_depend_on_the_workers(reference, tmp_path):
    assert study("-o", tmp_path / "rows", "--jobs", 2) == reference[0]
    assert rows(tmp_path / "rows") == rows(reference[1])


def test_a_killed_study_resumes(reference, tmp_path):
    path = tmp_path / "rows"
    # This returns only once the workers have ended too, since they share its output.
    python("-c", KILLED_STUDY, *STUDY, "-o", path, "--jobs", 2)
    before = path.read_text()
    assert len(rows(path)) == 10
    path.write_text(before[:-25])
    assert study("-o", path) == reference[0]
    assert rows(path) == rows(reference[1])
    assert path.read_text().startswith(before[: before.rindex("\n", 0, -25)])


@pytest.mark.parametrize(
    ("damage", "more", "cause"),
    [
        (lambda text: text[:-9], ["--seed", 1], "different settings: seed was 0"),
        (lambda text: text.replace('"version": 1', '"version": 2'), [], "version 2"),
        (lambda text: text.replace('"index": 1,', '"index": "1",', 1), [], "line 4"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_kept(reference, tmp_path, damage, more, cause):
    path, content = tmp_path / "rows", damage(reference[1].read_text())
    path.write_text(content)
    assert cause in study("-o", path, *more, status=2)
    assert path.read_text() == content


def test_a_dask_cluster_with_a_worker_killed_midway(reference, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    path = tmp_path / "rows"
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    append = Journal.append
    numbers = itertools.count(1)

    def append_then_kill(journal, row):
        append(journal, row)
        if next(numbers) == 10:
            os.kill(cluster.workers[0].pid, signal.SIGKILL)

    monkeypatch.setattr(Journal, "append", append_then_kill)
    with distributed.LocalCluster(n_workers=2, **settings) as cluster:
        assert study("-o", path, "--scheduler", cluster.scheduler_address) == reference[0]
    assert rows(path) == rows(reference[1])
