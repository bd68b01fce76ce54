"""A backend that qfid has never heard of is a paid device, with the limits that it declares."""

from types import SimpleNamespace

import pytest
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.transpiler import CouplingMap, Target

import qfid
from qfid.backends.providers import raw_shots
from tests.backends.providers.faults import Death, Service
from tests.backends.providers.states import plan_for, tilted_pair


class Vendor(BackendV2):
    """Its jobs can be reached only through what `run` returns."""

    max_circuits = 4

    def __init__(self, service, *, coupled=True, probabilities=False):
        super().__init__(name="vendor")
        self.service = service
        self.probabilities = probabilities
        self.options.set_validator("shots", (1, 1000))
        line = CouplingMap.from_line(3) if coupled else None
        self._target = Target.from_configuration(["u", "cx", "measure"], 3, line)

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options(shots=1)

    def run(self, circuits, shots):
        def accept():
            self.service.jobs.append(
                (circuits if isinstance(circuits, list) else [circuits], shots)
            )
            return self._job(len(self.service.jobs) - 1)

        return self._ask(accept)

    def _ask(self, act):
        _, answer = self.service.exchange(act, OSError("the line is down"))
        return answer

    def _job(self, number):
        return SimpleNamespace(
            job_id=lambda: str(number),
            status=lambda: JobStatus.DONE,
            result=lambda: self._ask(lambda: self._result(number)),
        )

    def _result(self, number):
        circuits, shots = self.service.jobs[number]
        drawn = 997 if self.probabilities else shots
        result = BasicSimulator().run(circuits, shots=drawn, seed_simulator=number).result()
        if not self.probabilities:
            return result
        counts = [result.get_counts(place) for place in range(len(circuits))]
        shares = [{outcome: hits / drawn for outcome, hits in own.items()} for own in counts]
        return SimpleNamespace(success=True, get_counts=lambda: shares)


class KeepingVendor(Vendor):
    def retrieve_job(self, job_id):
        return self._job(int(job_id))


@pytest.fixture
def cloud(monkeypatch, tmp_path):
    return Service(monkeypatch, tmp_path)


def sizes(cloud):
    return [(len(circuits), shots) for circuits, shots in cloud.jobs]


def three_jobs(backend):
    return qfid.plan([0.6, 0.8], [1, 0]).run(backend, shots=3000, mitigation=False)


def test_its_limits_are_kept_and_its_counts_are_filed(cloud):
    result = plan_for(Vendor(cloud), bases="pauli").run(seed=1)
    assert max(circuits for circuits, _ in sizes(cloud)) == 4
    assert result.interval[0] <= tilted_pair().fidelity <= result.interval[1]
    assert result.guaranteed
    assert qfid.collect(cloud.job_file).counts == result.counts


def test_the_preview_counts_each_part_of_a_job(cloud):
    plan = qfid.plan([0.6, 0.8], [1, 0])
    plan.run(Vendor(cloud), shots=2000)
    assert sizes(cloud) == [(4, 1000), (1, 1000)] * 2
    assert plan.preview(Vendor(cloud), shots=2000).jobs == 4


def test_a_target_without_qubits_of_its_own_may_be_compiled_for(cloud):
    result = plan_for(Vendor(cloud, coupled=False)).run(seed=1)
    assert "may compile circuits" in str(result.notices)
    assert not result.guaranteed


def test_probabilities_are_no_guarantee(cloud):
    result = plan_for(Vendor(cloud, probabilities=True)).run(seed=1)
    assert result.fidelity == pytest.approx(tilted_pair().fidelity, abs=0.05)
    assert "did not return the raw shots" in str(result.notices)
    assert not result.guaranteed


def test_a_cap_that_is_refused_is_not_stored(cloud, tmp_path):
    path = tmp_path / "job.json"
    vendor = KeepingVendor(cloud)
    plan_for(vendor).submit(path, seed=1)
    with pytest.raises(qfid.QfidError, match="leave it out"):
        qfid.collect(path, backend=vendor, max_qpu_seconds=10)
    result = qfid.collect(path, backend=vendor, wait=True)
    assert result.interval[0] <= tilted_pair().fidelity <= result.interval[1]


def test_a_job_with_an_id_is_found_again(cloud):
    cloud.fault_at = {4: "dies before"}  # while the second result is fetched
    with pytest.raises(Death):
        three_jobs(KeepingVendor(cloud))
    result = qfid.collect(cloud.job_file, backend=KeepingVendor(cloud), wait=True)
    assert sizes(cloud) == [(1, 1000)] * 3
    assert sum(result.counts[0].values()) == 3000


@pytest.mark.parametrize(("dying", "reason"), [(2, "did not confirm"), (3, "no retrieve_job")])
def test_a_job_that_cannot_be_found_is_not_sent_again_unasked(cloud, dying, reason):
    cloud.fault_at = {dying: "dies after"}
    with pytest.raises(Death):
        three_jobs(Vendor(cloud))
    with pytest.raises(qfid.BackendError, match=reason):
        qfid.collect(cloud.job_file, backend=Vendor(cloud), wait=True)
    assert len(cloud.jobs) == 2
    qfid.collect(cloud.job_file, backend=Vendor(cloud), retry=True, wait=True)
    assert len(cloud.jobs) == 4  # the first job's counts were kept


@pytest.mark.parametrize(
    ("histogram", "raw", "counts"),
    [
        ({"0": 6.9999, "1": 3.0001}, True, {"0": 7, "1": 3}),
        ({"0": 6.6, "1": 3.4}, False, {"0": 7, "1": 3}),
        ({"0": 6, "1": 3}, False, {"0": 6, "1": 3}),
        ({"0": 11, "1": -1}, False, {"0": 11}),
    ],
)
def test_only_a_whole_tally_of_all_the_shots_is_raw(histogram, raw, counts):
    assert raw_shots.is_raw(histogram, 10) is raw
    assert raw_shots.rounded(histogram, bits=1) == counts
