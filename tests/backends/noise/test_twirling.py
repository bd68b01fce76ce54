import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.executor_sampler.prepare import prepare

import qfid
from benchmarks.twirling import Noise, coverage, intervals, randomised
from qfid.backends.ibm import client
from qfid.backends.noise import twirling
from tests.reference import random_density
from tests.service import overlap_plan


def test_the_interval_holds_only_with_the_variance_between_randomisations():
    truth, allowed, naive = intervals(overlap_plan(epsilon=0.002), 60, randomisations=32)
    assert coverage(truth, allowed) >= 0.9
    assert coverage(truth, naive) < 0.6


def test_twirling_on_aer_keeps_the_circuit():
    plan = qfid.plan(random_density(2, 1, 0), random_density(2, 2, 1))
    low, high = plan.run(AerSimulator(), seed=1, twirling=True, mitigation=False).interval
    assert low < qfid.exact_fidelity(plan.rho, plan.sigma) < high < low + 0.04


def test_the_benchmarks_simulator_agrees_with_qiskit():
    circuit = QuantumCircuit(3, 2)
    for qubit, angle in enumerate((0.3, 1.1, 2.0)):
        circuit.sx(qubit)
        circuit.rz(angle, qubit)
        circuit.sx(qubit)
        circuit.rz(1, qubit)
    circuit.cx([0, 2], [1, 1])
    circuit.sx(0)
    expected = Statevector(circuit).probabilities([2, 0])
    circuit.measure([2, 0], [0, 1])
    (item,) = prepare([circuit], client.sampler_options(None, True, None), 256)[0].items
    chances, flips = randomised(item, Noise(), np.random.default_rng(1))
    for row, mask in zip(chances, flips.reshape(-1, 2) @ [1, 2], strict=True):
        np.testing.assert_allclose(row[np.arange(4) ^ mask], expected, atol=1e-6)


@pytest.mark.parametrize("mitigation", [True, False])
def test_a_result_is_as_wide_as_its_randomisations_warrant(service, mitigation):
    service.noise = Noise(down=0.3)
    options = {"twirling": {"enable_measure": True, "num_randomizations": 16}}
    sampler, plan = Sampler(mode=service.backend(), options=options), overlap_plan()
    twirled, plain = (
        plan.run(sampler, shots=16_000, mitigation=mitigation, twirling=each)
        for each in (None, False)
    )
    for name in ("interval", "raw_interval"):
        assert np.ptp(getattr(twirled, name)) > 4 * np.ptp(getattr(plain, name))
    assert twirled.counts == (service.jobs[0].counts[0],)


@pytest.mark.parametrize("most", [twirling.MOST_IN_SIMULATION, twirling.MOST_ON_A_DEVICE])
def test_rounded_shots_are_not_rounded_again(most):
    options = client.sampler_options(None, True, None)
    for shots in [*range(1, 2200), *np.geomspace(2200, 1e7, 500).astype(int).tolist()]:
        count, each = twirling.split(shots, options, most)
        assert min(shots, 32) <= count <= most
        assert shots <= count * each <= shots * 33 / 32
        assert np.prod(twirling.split(count * each, options, most)) == count * each


def test_inflation_runs_from_independent_shots_to_one_for_each_randomisation():
    rng = np.random.default_rng(1)

    def inflation(chances):
        rows = [rng.multinomial(50, each).tolist() for each in chances]
        return twirling.inflation_of_counts(
            [dict(zip(("00", "01", "10"), row, strict=True)) for row in rows]
        )

    assert 1 <= inflation([[0.2, 0.3, 0.5]] * 400) < 1.2
    assert inflation([[0, 1, 0], [0, 0, 1]] * 200) == inflation([[0.2, 0.3, 0.5]]) == 50
    # Rare zeros that come in bursts hardly show in all the frequencies together.
    assert inflation([[0, 0.5, 0.5]] * 390 + [[0.2, 0.4, 0.4]] * 10) > 7
    assert twirling.thinned({"00": 1, "01": 99, "10": 300}, 10) == {"01": 10, "10": 30}
