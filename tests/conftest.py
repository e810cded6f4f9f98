import itertools
import os

import pytest
from hypothesis import HealthCheck, settings

from pyomo_hexamatrix.driver.run import Run

os.environ.setdefault("MPLBACKEND", "agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("HEXAMATRIX_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def counted_clock(monkeypatch):
    """Each look at a solve's clock takes 0.02 s, and nothing else takes any time."""
    looks = itertools.count()
    monkeypatch.setattr(Run, "seconds", property(lambda run: 0.02 * next(looks)))


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report
