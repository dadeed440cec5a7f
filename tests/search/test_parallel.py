import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import pytest
from distributed import Client, LocalCluster

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.search import parallel
from tests.cases import ROOT, instance, necessity


def front(model, **options):
    return fr.pareto_front(model, measure="necessity", points=9, effort=0.2, **options)


class Watched(Executor):
    """Passes jobs on to a real executor, and calls ``action`` after each."""

    def __init__(self, executor, action):
        self.executor, self.action, self.jobs = executor, action, []

    def submit(self, function, *arguments):
        self.jobs.append(cloudpickle.dumps(arguments))
        future = self.executor.submit(function, *arguments)
        self.action(len(self.jobs))
        return future


def test_a_process_pool_gives_the_same_results_from_arrays_alone(crop):
    model = instance("random_10").model()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        executor = Watched(pool, lambda count: None)
        assert necessity(model, executor=executor) == necessity(model)
        assert front(crop, executor=executor) == front(crop)
    assert len(executor.jobs) >= 11
    assert not any(b"pyomo.core" in job for job in executor.jobs)


def test_a_dask_cluster_survives_the_death_of_a_worker(crop):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        assert necessity(crop, executor=client.get_executor()) == necessity(crop)
        killer = Watched(
            client.get_executor(),
            lambda count: count == 4 and os.kill(victim, signal.SIGKILL),
        )
        assert front(crop, executor=killer) == front(crop)
        assert victim not in client.run(os.getpid, on_error="ignore").values()


def test_the_jobs_of_a_broken_executor_run_here(crop):
    pool = ThreadPoolExecutor(1)
    with pytest.warns(UserWarning, match="executor failed"):
        assert front(
            crop, executor=Watched(pool, lambda count: pool.shutdown())
        ) == front(crop)


def test_cancelled_jobs_run_here(crop):
    released, pool = threading.Event(), ThreadPoolExecutor(1)
    pool.submit(released.wait, 120)
    stop = threading.Timer(0.5, pool.shutdown, [False], {"cancel_futures": True})
    executor = Watched(pool, lambda count: count == 1 and stop.start())
    with pytest.warns(UserWarning, match="executor failed"):
        points = front(crop, executor=executor)
    released.set()
    assert points == front(crop)


@pytest.mark.parametrize("closes", [True, False])
def test_jobs_on_a_cluster_without_workers_run_here(crop, monkeypatch, closes):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    monkeypatch.setattr(parallel, "_LOST_SECONDS", 600 if closes else 0.3)
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        stop = threading.Timer(0.5, client.close)
        executor = Watched(
            client.get_executor(), lambda count: closes and count == 1 and stop.start()
        )
        with pytest.warns(UserWarning, match="executor failed"):
            assert front(crop, executor=executor) == front(crop)


def test_a_default_process_pool_after_highs_has_started_threads():
    script = """
from concurrent.futures import ProcessPoolExecutor
import pyomo_fuzzyrandom as fr
from tests.oracles import random_case
m = random_case(1, size=8, integers=8, width=1.5).model()
options = dict(measure="necessity", points=4, effort=0.1, solver="highs")
options["solver_options"] = {"threads": 4}
alone = fr.pareto_front(m, **options)
with ProcessPoolExecutor(2) as pool:
    print(fr.pareto_front(m, executor=pool, **options) == alone)
"""
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert run.stdout == "True\n", run.stderr


@pytest.mark.filterwarnings("ignore:The front was stopped")
def test_the_time_limit_holds_while_the_executor_is_busy(crop):
    released = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(released.wait, 120)
        results = [
            necessity(instance("random_10").model(), executor=pool, time_limit=0.5),
            *front(crop, executor=pool, time_limit=0.5),
        ]
        still_busy = not busy.done()
        released.set()
    assert still_busy
    assert {result.status for result in results} == {"feasible"}
