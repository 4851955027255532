import gc
import json
from functools import cache
from typing import NamedTuple

import pytest
import typer.main
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import optimizer
import scenarios
import sim
from sim.cli import main
from tests.cases import QUICK, SHORT, best_plan

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()  # the imported libraries last, and looking through them for garbage is slow
    gc.set_threshold(20_000)
    threadpool_limits(1)  # the other core has its own tests
    typer.main.get_command = cache(typer.main.get_command)  # which reads every verb's options


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def valley_plan():
    return optimizer.optimize(scenarios.load("valley", QUICK))


@pytest.fixture(scope="session")
def paper_run():
    return sim.simulate(scenarios.load("paper", SHORT), best_plan("paper"))
