import multiprocessing
import pickle
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Sampler

import qfid
from tests.service import TOKEN, Instance
from tests.support import bare, pair

OPTIONS = {"epsilon": 0.2, "seed": 5}


def pairs():
    return [pair(1), (np.eye(2) / 2, np.eye(4) / 4), tuple(map(bare, pair(2, seed=1))), pair(1)]


@contextmanager
def dask_cluster():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as c:
        yield c


def test_one_failure_loses_no_other_pair():
    first, failed, third, repeated = qfid.estimate_many(pairs(), **OPTIONS)
    assert isinstance(failed, qfid.InputError)
    assert third == qfid.estimate(*pairs()[2], epsilon=0.2, seed=third.seed)
    assert first.seed != repeated.seed


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(2),
        lambda: ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")),
        dask_cluster,
    ],
)
def test_results_do_not_depend_on_the_executor(make):
    with make() as executor:
        results = qfid.estimate_many(pairs(), executor=executor, **OPTIONS)
    expected = qfid.estimate_many(pairs(), **OPTIONS)
    assert repr(results.pop(1)) == repr(expected.pop(1))
    assert results == expected


class Pickling(ThreadPoolExecutor):
    def submit(self, *call):
        sent = pickle.dumps(call)
        assert TOKEN.encode() not in sent
        return super().submit(*pickle.loads(sent))


@pytest.mark.parametrize("prepared", [False, True])
def test_an_ibm_backend_reaches_a_worker_without_its_token(service, prepared):
    service.instances.append(Instance("free", "open"))
    sampler = Sampler(service.backend(instance="lab"), {"environment": {"private": True}})
    rho = qfid.Prepared(QuantumCircuit(1), sampler) if prepared else [1, 0]
    options = {"backend": None if prepared else sampler, "epsilon": 0.1}
    with Pickling(1) as executor:
        (result,) = qfid.estimate_many([(rho, [0.6, 0.8])], executor=executor, **options)
    assert result.fidelity == pytest.approx(0.6, abs=0.1)
    assert {(job.instance, job.sent["private"]) for job in service.jobs} == {("lab", True)}


def test_a_broken_pool_keeps_what_it_finished():
    class Breaking(ThreadPoolExecutor):
        def submit(self, *call):
            if self._threads:
                raise BrokenExecutor("a worker died")
            return super().submit(*call)

    with Breaking(1) as executor:
        done, lost = qfid.estimate_many([pair(1)] * 2, executor=executor, **OPTIONS)
    assert isinstance(done, qfid.Result)
    assert "a worker died" in str(lost)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": pair(1)}, "item 0"),
        ({"pairs": [pair(1)], "epsilom": 0.1}, "did you mean epsilon"),
        ({"pairs": [pair(1)], "executor": 4}, "submit method"),
    ],
)
def test_mistakes_that_concern_every_pair_are_raised(arguments, message):
    with pytest.raises(qfid.InputError, match=message):
        qfid.estimate_many(**arguments)
