"""One job that is shared with a fork."""

import os
import sys

import pytest

import sim
from sim import parallel
from sim.parallel import forks_allowed, map_jobs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(parallel, "has_spare_core", lambda: True)
    monkeypatch.setattr(parallel, "WORTH_A_FORK_S", 0)


def where(number):
    return number, os.getpid()


def done_here(work, count):
    numbers, processes = zip(*map_jobs(work, range(count), 1), strict=True)
    assert numbers == tuple(range(count))
    return [process == os.getpid() for process in processes]


def test_a_fork_takes_every_second_item_but_only_where_it_is_allowed(monkeypatch):
    with forks_allowed(True):
        assert done_here(where, 6) == [True, True, False, True, False, True]
        with forks_allowed(False):
            assert all(done_here(where, 6))
    assert all(done_here(where, 6))
    monkeypatch.setattr(parallel, "WORTH_A_FORK_S", 1000)
    with forks_allowed(True):
        assert all(done_here(where, 6))


def test_what_a_fork_leaves_undone_is_done_here():
    parent = os.getpid()

    def dies(number):
        return os._exit(1) if number == 4 and os.getpid() != parent else where(number)

    with forks_allowed(True):
        assert done_here(dies, 7) == [True, True, False, True, True, True, True]


def test_an_error_in_a_forks_item_is_raised_here():
    with forks_allowed(True), pytest.raises(ZeroDivisionError):
        list(map_jobs(lambda number: 1 / (number - 2), range(6), 1))


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["packets", "mesh", "search"])
def test_a_run_has_the_same_results_with_a_fork(cli, monkeypatch, scenario):
    shares, true = [], parallel._turn_about
    monkeypatch.setattr(parallel, "_turn_about", lambda *each: shares.append(1) or true(*each))
    short = "--no-plots", "--set", "simulation.slots=2000", "--set", "optimizer.effort=0.1"
    assert cli("run", scenario, "--out", "shared", *short).status == 0
    monkeypatch.setattr(parallel, "WORTH_A_FORK_S", 1000)
    assert cli("run", scenario, "--out", "alone", *short).status == 0
    assert len(shares) == 1
    assert sim.load_run("shared/run.h5").summary() == sim.load_run("alone/run.h5").summary()
