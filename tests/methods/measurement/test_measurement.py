"""The measurement method on ideal states, as a user meets it."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qpy
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error

import qfid
from qfid.cli import main
from qfid.methods.design import Replay
from qfid.methods.measurement import schedule
from qfid.methods.measurement.bases import BasisSet
from qfid.methods.measurement.circuits import Source
from qfid.methods.measurement.tomography_round import RoundSize, TomographyRound
from qfid.methods.options import Options
from qfid.statistics.ledger import Ledger
from tests.reference import fidelity, gate_by_gate, random_density
from tests.support import design_of, exact_counts, fused, pair
from tests.tomography.helpers import ghz_matrix

RHO, SIGMA = pair(qubits=1)
TRUTH = fidelity(RHO, SIGMA)


def plan(rho=RHO, sigma=SIGMA, **options):
    return qfid.plan(rho, sigma, method="measurement", **options)


def sampled(circuits, shots=None, seed=1):
    pubs = [(each, None, shots or each.metadata["shots"]) for each in circuits]
    results = StatevectorSampler(seed=np.random.default_rng(seed)).run(pubs).result()
    return [each.join_data().get_counts() for each in results]


def holds(result, truth=TRUTH):
    return result.interval[0] <= truth <= result.interval[1]


@pytest.mark.parametrize("adapted", [False, True])
def test_each_circuit_measures_the_basis_that_is_analysed(adapted):
    state, vectors = random_density(3, 2, 1), np.linalg.eigh(random_density(3, 8, 2))[1]
    bases = BasisSet(guess=state, eigenvectors=vectors if adapted else None)
    experiments = bases.experiments(Source(qfid.Copies.from_matrix(state), "rho"), shots=1)
    assert np.allclose(list(map(fused, experiments)), bases.frame.distributions(state))
    assert np.allclose(gate_by_gate(experiments[-2]), bases.frame.distributions(state)[-2])


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from(["pauli", "adapted"]))
def test_the_interval_holds_and_is_narrow(seed, rank, bases):
    rho, sigma = random_density(2, rank, seed), random_density(2, 1 + seed % 4, seed + 1)
    result = plan(rho, sigma, bases=bases, confidence=0.999).run(seed=seed)
    assert holds(result, fidelity(rho, sigma))
    assert np.abs(np.subtract(result.interval, result.fidelity)).max() <= 0.05 + 1e-12
    assert (result.assumptions, result.resources.oracle_calls) == ((), 0)
    assert result.resources.copies == sum(sum(each.values()) for each in result.counts)


@pytest.mark.parametrize(
    ("rho", "sigma", "epsilon"),
    [
        (ghz_matrix(2), ghz_matrix(2), 1e-6),
        (ghz_matrix(2), ghz_matrix(2, phase=np.pi), 1e-4),
        (np.eye(4) / 4, np.eye(4) / 4, 1e-6),
        (np.diag([1 - 1e-9, 1e-9]), np.diag([1e-9, 1 - 1e-9]), 1e-5),
        (random_density(4, 16, 1), random_density(4, 3, 2), 0.05),
    ],
)
def test_hard_pairs_are_finished(rho, sigma, epsilon):
    result = plan(rho, sigma, epsilon=epsilon).run(seed=1)
    assert holds(result, min(fidelity(rho, sigma), 1))
    assert np.ptp(result.interval) <= 2 * epsilon


@dataclass
class Scripted:
    """A scheme, its rounds and their analysis in one: it finds the intervals that it is given."""

    intervals: list
    risk: float = 0.0
    max_shift = 1

    def first_round(self, risk):
        return Scripted(self.intervals, 0.8 * risk)

    def next_round(self, *, risk_left, accuracy):
        return Scripted(self.intervals[1:], 0.8 * risk_left)

    def record(self):
        return asdict(self)

    def restore_round(self, record):
        return Scripted(record["intervals"], record["risk"])

    def experiments(self, spec):
        return [Source(qfid.Copies.from_matrix([1, 0]), "rho").measured("Z", [], 10)]

    def analyse(self, history):
        return history[-1].spec

    def interval(self, ledger):
        assert ledger.total == self.risk
        return self.intervals[0]

    @property
    def finding(self):
        return self

    @property
    def estimate(self):
        return np.mean(self.intervals[0])

    def details(self, risk):
        return {}


def scripted(intervals, records=(), **options):
    replay = Replay(schedule.rounds(Scripted(intervals), Options(**options), records))
    while replay.pending:
        replay.answer([{"0": 10}])
    return replay


def test_the_rounds_share_the_risk_and_their_intervals_are_intersected():
    estimate = scripted([(0, 1), (0.2, 0.9), (0.5, 0.9), (0.45, 0.58)]).outcome
    risks = [risk for _, risk in estimate.ledger.entries()]
    assert len(risks) == 4
    assert 0.049 < sum(risks) <= 0.05
    assert estimate.interval == pytest.approx((0.5 - 2e-7, 0.58 + 2e-7), abs=1e-12)


def test_stored_rounds_keep_what_they_proved_and_the_risk_that_they_spent():
    first = scripted([(0, 1), (0.5, 0.9), (0.45, 0.58)])
    records = [each.record for each in first.rounds]
    records[1]["intervals"] = [(0.57, 0.58)]  # what a newer analysis might make of its counts
    again = scripted([], records).outcome
    assert again.interval == first.outcome.interval
    assert list(again.ledger.entries()) == list(first.outcome.ledger.entries())
    with pytest.raises(ValueError, match="is left"):
        scripted([], [records[0], *records])


def test_top_ups_that_run_at_once_use_only_the_risk_of_the_last():
    scheme = design_of(plan()).scheme
    sizes = [RoundSize(100, 0.02), RoundSize(50, 0.01), RoundSize(70, 0.005), RoundSize(90, 0.002)]
    first = TomographyRound.first_of(sizes, scheme.first_round(0.05).bases)
    second = TomographyRound.restore(first.topped_up(51).record())
    assert (second.shots, second.risk, second.later) == (120, 0.015, (sizes[-1],))
    history = [schedule.FinishedRound(each, [{"0": each.shots}] * 6) for each in (first, second)]
    cut = replace(history[1], counts=[{"0": 100}] * 6)
    for last, share in ((history[1], 0.75), (cut, 0.25 / 2)):
        ledger = Ledger(0.03)  # a starved round is offered all that is left
        scheme.analyse([history[0], last]).interval(ledger)
        assert sum(risk for _, risk in ledger.entries()) == pytest.approx(share * 0.005)


def test_rounds_that_contradict_each_other_prove_nothing():
    estimate = scripted([(0.6, 0.9), (0.3, 0.5)], at_least=0.7).outcome
    assert estimate.details["guaranteed"] is False
    assert (estimate.fidelity, estimate.interval) == (0.4, (0, 1))


@pytest.mark.parametrize("shots", [1, 2, 3])
@pytest.mark.parametrize("bases", ["pauli", "adapted"])
def test_any_number_of_shots_gives_a_result(shots, bases):
    rho, sigma = pair(qubits=2)
    result = plan(rho, sigma, bases=bases).run(seed=shots, shots=shots)
    assert holds(result, fidelity(rho, sigma))
    assert "fewer shots" in result.notices[-1]


def test_the_least_epsilon_is_reached_though_round_off_takes_some():
    nearly_pure = [[1 - 1e-14, 0], [0, 1e-14]]
    made = plan(nearly_pure, SIGMA, epsilon=1e-6)
    assert made.budget["round-off of the matrices"] > 0
    result = made.run(seed=1)
    assert holds(result, fidelity(np.array(nearly_pure), SIGMA))
    assert np.ptp(result.interval) <= 2e-6


def test_ones_own_sampler_can_stop_after_any_round():
    made, counts, widths = plan(epsilon=0.02), [], []
    while circuits := made.circuits(counts):
        counts += sampled(circuits, seed=len(counts))
        result = made.result_from_counts(counts)
        assert holds(result)
        assert ("stopped early" in "".join(result.notices)) == bool(made.circuits(counts))
        widths.append(np.ptp(result.interval))
    assert widths[0] > 0.1 > 0.04 >= widths[-1]
    with pytest.raises(qfid.InputError, match="needs counts for 1 more"):
        made.result_from_counts(counts[:-1])


def test_too_few_shots_end_the_run_with_a_wider_interval():
    result = plan(epsilon=0.001).run(seed=1, shots=500)
    assert holds(result)
    assert 0.02 < np.ptp(result.interval) < 0.5
    assert len(result.counts) == 12
    assert "fewer shots" in result.notices[-1]


@pytest.mark.parametrize(("at_least", "verdict"), [(0.75, True), (0.99, False)])
def test_a_verdict_stops_it_early(at_least, verdict):
    result = plan(np.diag([0.9, 0.1]), np.eye(2) / 2, epsilon=1e-4, at_least=at_least).run(seed=1)
    assert result.verdict is verdict
    assert result.resources.copies < 3 * 10**4
    assert not result.notices


def test_channels_stay_channels_on_a_sampler_and_in_a_job_file(path):
    circuit = QuantumCircuit(1)
    for _ in range(40):  # dilated, these would take 40 more qubits
        circuit.rx(0.1, 0)
        circuit.append(amplitude_damping_error(0.01), [0])
    made = plan(circuit, SIGMA, epsilon=0.15)
    assert made.resources.qubits == 2
    made.submit(path, AerSimulator(), seed=1)
    result = qfid.collect(path, backend=AerSimulator())
    assert result.guaranteed
    assert holds(result, qfid.exact_fidelity(circuit, SIGMA))
    assert result == qfid.Result.from_dict(result.to_dict()) == qfid.collect(path)


def test_a_noisy_backend_gets_pauli_bases_and_no_guarantee():
    result = plan(epsilon=0.2).run("fake_manila", seed=1)
    assert (result.plan["bases"], result.guaranteed, result.states) == ("pauli", False, "ideal")


def test_other_eigenvectors_have_another_fingerprint():
    def second_round(seed):
        design = design_of(plan(*pair(qubits=1, seed=seed), epsilon=0.01))
        (replay := Replay(design.rounds())).answer(exact_counts(None)(replay.pending))
        return design.fingerprint(replay.pending[0])

    assert second_round(0) == second_round(0) != second_round(1)


def test_the_first_round_is_exported(tmp_path):
    np.save(file := tmp_path / "rho.npy", RHO)
    words = ["export", str(file), str(file), "--method", "measurement", "--bases", "pauli"]
    assert main([*words, "-o", str(tmp_path / "round.qpy")]) == 0
    with open(tmp_path / "round.qpy", "rb") as stream:
        counts = sampled(qpy.load(stream), shots=5000)
    assert plan(RHO, RHO, bases="pauli").result_from_counts(counts).interval[0] > 0.95


@pytest.mark.parametrize(
    ("states", "options", "words"),
    [
        ([QuantumCircuit(7)] * 2, {}, 'at most 6 qubits.*method="uhlmann"'),
        ([RHO, SIGMA], {"epsilon": 1e-7}, "epsilon=1e-06 at best"),
        ([RHO, SIGMA], {"estimator": "amplitude"}, "shots estimator"),
        ([RHO, SIGMA], {"threshold": 0.1}, "leave out threshold"),
        ([RHO, SIGMA], {"rank": 1}, "rank is 1, but"),
        ([RHO, SIGMA], {"bases": "bell"}, "bases must be one of"),
    ],
)
def test_what_it_cannot_do_is_refused_at_once(states, options, words):
    with pytest.raises(qfid.QfidError, match=words):
        plan(*states, **options)
