"""Rerun Tables 1 to 4 of Orlov and Strekalovsky (2016), and print ours beside theirs."""

import os
from pathlib import Path

import click
from harness import heading, row

from pyomo_hexamatrix.families.random_games import paper_half_width
from pyomo_hexamatrix.study import Study
from pyomo_hexamatrix.study.plan import Design
from pyomo_hexamatrix.study.workers import local_workers

# As published. By strategies per player: games, subproblems, mean starting Φ, mean Φ, worst Φ
# and failures.
TABLES = {
    1: {
        5: (1000, 166907, -12.1064, -1.8737, -10.4290, 8),
        10: (1000, 317630, -11.3223, -2.1403, -6.9423, 1),
        20: (100, 110261, -20.1273, -4.1621, -8.0592, 1),
        30: (100, 212920, -26.7482, -5.5145, -10.6234, 3),
        40: (10, 43440, -33.9384, -6.9155, -14.4621, 0),
        50: (10, 33877, -37.8681, -8.2039, -10.7426, 0),
    },
    2: {
        5: (1000, 7327, -12.1064, -10.8737, -27.0894, 0),
        10: (1000, 8056, -11.3223, -8.4771, -19.0162, 0),
        20: (100, 1554, -20.1273, -13.5700, -20.6861, 0),
        30: (100, 3696, -26.7482, -18.1116, -25.5931, 1),
        40: (10, 417, -33.9384, -19.5362, -25.9790, 0),
        50: (10, 583, -37.8681, -24.0294, -28.7654, 0),
    },
    3: {
        5: (10000, 99705, -12.1048, -3.0153, -13.9799, 0),
        10: (10000, 140637, -11.3247, -1.9221, -7.0783, 0),
        20: (10000, 215847, -19.9186, -2.5504, -7.6788, 1),
        30: (1000, 27723, -26.9311, -3.0342, -8.3432, 0),
        40: (1000, 36099, -32.8441, -3.3164, -7.0914, 0),
        50: (1000, 46692, -38.4491, -3.6867, -8.6850, 0),
        75: (100, 5352, -50.4902, -4.4565, -7.2436, 0),
        100: (100, 7779, -60.8572, -4.8479, -7.3159, 0),
        125: (100, 7389, -70.5397, -5.5732, -7.4939, 0),
        150: (10, 870, -79.3345, -5.0982, -7.6286, 0),
        175: (10, 1773, -85.8656, -6.1977, -7.9071, 0),
        200: (10, 1479, -92.4432, -6.0895, -7.4830, 0),
    },
    4: {
        5: (10000, 95156, -12.1048, -10.0327, -35.4659, 0),
        10: (10000, 82471, -11.3247, -8.4828, -21.6185, 0),
        20: (10000, 106272, -19.9186, -13.8200, -30.3405, 0),
        30: (1000, 13119, -26.9311, -18.0002, -29.1439, 0),
        40: (1000, 15961, -32.8441, -21.5384, -35.6769, 2),
        50: (1000, 16835, -38.4491, -24.8071, -37.1146, 1),
        75: (100, 1695, -50.4902, -31.6184, -40.9689, 0),
        100: (100, 2168, -60.8572, -37.4916, -49.7228, 0),
        125: (100, 4764, -70.5397, -41.8590, -51.6223, 1),
        150: (10, 136, -79.3345, -47.6004, -54.2623, 0),
        175: (10, 210, -85.8656, -52.5941, -61.2330, 0),
        200: (10, 762, -92.4432, -53.7768, -59.0646, 0),
    },
}
METHODS = {
    1: ("SLSM", "slsm", {}),
    2: ("SLSM with μ = 10(m+n+l)", "slsm", {"mu": "table2"}),
    3: ("YZγ", "yz", {}),
    4: ("SLSM with μ = max(m,n,l)(m+n+l)", "slsm", {"mu": "table4"}),
}
COLUMNS = (
    "size",
    "games",
    "subproblems",
    "starting Φ",
    "mean Φ",
    "worst Φ",
    "failures",
    "equilibria",
)


def rerun(table, size, count, folder, workers):
    _, method, options = METHODS[table]
    # The paper's starting Φ shows that its payoffs were this much narrower than it says.
    law = {"half_width": paper_half_width([size]) - 0.5}
    plan = Design(((size,) * 3,), count, (method,), law=law, options=options)
    study = Study(plan, folder and folder / f"table{table}-3x{size}-{count}.jsonl")
    for _ in study.run(workers):
        pass
    return next(iter(study.tallies.values()))


def beside(mean, published, digits):
    return f"{mean.value:.{digits}f} ± {mean.standard_error:.{digits}f} ({published:.{digits}f})"


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.IntRange(1, 4))
@click.option("--full", is_flag=True, help="The paper's numbers of games, not a fiftieth of them.")
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count())
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the rows here, and resume.",
)
def main(tables, full, jobs, folder):
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    with local_workers(jobs) as workers:
        for table in tables or TABLES:
            heading(f"Table {table}: {METHODS[table][0]}", *COLUMNS)
            for size, (games, solves, start, mean, worst, failures) in TABLES[table].items():
                ours = rerun(table, size, games if full else max(games // 50, 2), folder, workers)
                row(
                    f"3x{size}",
                    f"{ours.games:,}" + ("" if full else f" ({games:,})"),
                    beside(ours.subproblems, solves / games, 1),
                    beside(ours.start_phi, start, 2),
                    beside(ours.phi, mean, 2),
                    f"{ours.worst_phi:.2f} ({worst:.2f})",
                    f"{ours.failures} ({failures})",
                    ours.equilibria,
                )


if __name__ == "__main__":
    main()
