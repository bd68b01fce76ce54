"""The loop, driven by a design that it has never heard of."""

import json
from types import SimpleNamespace

import pytest
from qiskit.circuit.library import RYGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from qfid.backends.opening import open_backend
from qfid.backends.settings import Settings
from qfid.gates.composite import compose
from qfid.gates.experiment import Experiment
from qfid.jobs import job_file
from qfid.jobs.run import Run
from qfid.methods.design import Estimate, Round


def design(count, *, mitigable=False):
    """Circuits that read 1 on the first backend and 0 on the second."""

    def rounds(records):
        turns = [compose("turn", 1, [(RYGate(angle), (0,))]) for angle in (3.141592653589793, 0)]
        sites = [site for site in (0, 1) for _ in range(count)]
        counts = yield Round([Experiment(turns[site], (0,), 50, site=site) for site in sites])
        return Estimate(0, (0, 1), {"counts": counts})

    marks = {"bits": 1}
    return SimpleNamespace(
        rounds=rounds,
        mitigable=mitigable,
        read_first=print,
        adaptive=True,
        fingerprint=lambda _: marks,
    )


def started(made, backends, **options):
    opened = [open_backend(each, Settings(**options)) for each in backends]
    addresses = [each.address for each in opened]
    return Run(
        design=made, settings=Settings(), seed=1, addresses=addresses, connect=opened.__getitem__
    )


def test_a_round_shares_one_job_on_each_of_two_backends(tmp_path):
    run = started(design(5), [AerSimulator(), AerSimulator()])
    assert not run.advance(one_round=True)
    assert [(job.site, job.size) for job in run.jobs] == [(0, 5), (1, 5)]
    job_file.write(path := tmp_path / "job.json", {}, run)
    assert json.loads(path.read_text())["format_version"] == 3
    again = job_file.restore(job_file.read(path), design(5), connect=None)
    assert not again.advance()
    assert again.replay.outcome.details["counts"] == [{"1": 50}] * 5 + [{"0": 50}] * 5


@pytest.mark.parametrize(("limit", "jobs"), [(10**6, 2), (100, 4), (3, 134)])
def test_jobs_are_split_by_shots_and_then_by_circuits(limit, jobs):
    run = started(design(4), [AerSimulator()] * 2, max_executions=limit)
    bundles = run.packed(run.replay.pending)
    assert sum(count for _, count in bundles) == jobs
    assert [index for job, _ in bundles for index in job.experiments] == list(range(8))


def test_circuits_in_one_job_share_the_calibration_of_their_readout():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    run = started(design(3, mitigable=True), [AerSimulator(noise_model=noise)] * 2, shots=4000)
    run.advance()
    assert [job.size for job in run.jobs] == [3 * 3 + 2] * 2
    assert all(each.read["1"] > 20 * each.read["0"] for each in run.readings[:3])
