"""Clusters with a machine that is unfit, or that goes away. They run in this process, on the loopback address."""

import pickle
import pkgutil

import pytest
from distributed import LocalCluster

from agc.simulation import Experiment, trials
from agc.support import cluster, fingerprints
from agc.support.errors import AgcError

EXPERIMENT = Experiment("rs:n=15,k=11", errors=2)
faults = {}  # by the kind of machine and the name that it is asked for: an answer, or an exception


def resolve_with_faults(name, dask_worker=None):
    """Dask passes the worker, or the scheduler, to a function that has this parameter."""
    machine = type(dask_worker).__name__.lower()
    answer = faults.get((machine, name)) or pkgutil.resolve_name(name)
    if isinstance(answer, Exception):
        raise answer
    return answer


def fail(chunk):
    raise ImportError


@pytest.fixture
def dask(monkeypatch):
    faults.clear()
    monkeypatch.setattr(cluster, "resolve_name", resolve_with_faults)
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_LOOKS", 0.05)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.2)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as local:
        yield local


@pytest.mark.parametrize("machine", ["scheduler", "worker"])
def test_an_unfit_machine_is_refused_before_any_work(cli, dask, machine):
    for name, answer, cause in [
        (cluster._VERSION, ModuleNotFoundError("No module named 'agc'"), "cannot run agc"),
        (cluster._VERSION, "0.9", "has agc 0.9"),
        (cluster._FINGERPRINT, "1f", "another build"),
    ]:
        faults.clear()
        faults[machine, name] = answer
        ran = cli("simulate -c rs:n=15,k=11 --errors 2 --cluster", dask.scheduler_address)
        assert ran.refused(f"Dask {machine} at tcp://127.0.0.1", cause), ran.err
    assert dask.scheduler.n_tasks == 0


def test_a_worker_that_turns_out_unfit_later_is_named(dask):
    with cluster.cluster(dask.scheduler_address) as runner:
        with pytest.raises(AgcError, match="failed with ImportError"):
            list(runner(fail, [None]))
        faults["worker", cluster._VERSION] = "0.9"
        with pytest.raises(AgcError, match=r"worker at .* has agc 0\.9"):
            list(runner(fail, [None]))


def test_any_work_comes_back_in_order(dask):
    with cluster.cluster(dask.scheduler_address) as runner:
        assert list(runner(hex, range(9, 15))) == ["0x9", "0xa", "0xb", "0xc", "0xd", "0xe"]


def test_a_task_does_not_run_on_another_build(monkeypatch):
    task = pickle.dumps(cluster._Task(trials.run_chunk, trials.Chunk(EXPERIMENT, number=0, trials=5)))
    assert pickle.loads(task) == trials.Counts(trials=5)
    monkeypatch.setattr(fingerprints, "of_package", lambda: "1f")
    with pytest.raises(AgcError, match="another build"):
        pickle.loads(task)


def test_the_loss_of_the_last_worker_ends_the_run(dask):
    with cluster.cluster(dask.scheduler_address) as runner:
        dask.sync(dask.workers[0].close)
        with pytest.raises(AgcError, match="last worker"):
            trials.run(EXPERIMENT, 100, runner=runner)
