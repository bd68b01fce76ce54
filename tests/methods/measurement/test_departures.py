import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector, random_statevector

import qfid
from qfid.statistics.readout import Readout
from qfid.tomography import direct
from qfid.tomography.marginals import ChainMarginals, CountedMarginals, DenseMarginals


def ghz(width, parent=lambda qubit: qubit - 1):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    for qubit in range(1, width):
        circuit.cx(parent(qubit), qubit)
    return circuit


def cluster(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.cz(range(width - 1), range(1, width))
    return circuit


def tilted(width, coupling=0.3):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(1 + qubit / 20, qubit)
    for qubit in range(width - 1):
        circuit.rzz(coupling, qubit, qubit + 1)
    circuit.rx(0.3, range(width))
    return circuit


def after(circuit, gate, *arguments):
    faulty = circuit.copy()
    getattr(faulty, gate)(*arguments)
    return faulty


def check(made, target, epsilon=0.1):
    return qfid.estimate(qfid.Prepared(made, "aer"), target, epsilon=epsilon, seed=1)


def beyond_noise(result):
    return {each["qubits"]: each for each in result.departures if each["range"][0] > 0}


def test_a_flip_in_a_wide_ghz_state_breaks_the_two_stabilisers_beside_it():
    result = check(after(ghz(24), "x", 17), ghz(24), epsilon=0.3)
    found = beyond_noise(result)
    assert len(result.departures) == 23
    assert set(found) == {(16, 17), (17, 18)}
    assert (found[16, 17]["stabiliser"], found[16, 17]["distance"]) == ("ZZ", 2)


def test_the_stabilisers_follow_the_couplers_of_the_targets_circuit():
    tree = ghz(15, parent=lambda qubit: (qubit - 1) // 2)
    groups = {each["qubits"] for each in check(tree, tree).departures}
    assert groups == {((qubit - 1) // 2, qubit) for qubit in range(1, 15)}


def test_a_phase_in_a_cluster_state_has_its_true_size_at_its_qubit():
    target = after(cluster(12), "y", 3)  # so that some stabilisers are negative
    found = beyond_noise(check(after(target, "rz", 0.8, 7), target))
    assert set(found) == {(6, 7, 8)}
    low, high = found[6, 7, 8]["range"]
    assert low < 1 - np.cos(0.8) < high


@pytest.mark.parametrize("width", [5, 13])
def test_a_turned_qubit_of_a_generic_target_is_found(width):
    found = beyond_noise(check(after(tilted(width), "ry", 0.7, 3), tilted(width)))
    assert (3,) in found
    assert all(3 in group for group in found)


def test_two_devices_differ_at_the_faulty_qubit_of_a_cluster_state():
    first = qfid.Prepared(after(cluster(3), "rz", 0.8, 1), "aer")
    found = beyond_noise(check(cluster(3), first, epsilon=0.2))
    assert (0, 1, 2) in found
    assert all(1 in group for group in found)


def test_a_short_run_against_a_vector_still_compares_all_neighbours():
    result = check(ghz(7), Statevector(ghz(7)), epsilon=0.2)
    assert [each["qubits"] for each in result.departures] == [(k, k + 1) for k in range(6)]
    assert not beyond_noise(result)


def test_departures_are_stored(tmp_path):
    result = check(ghz(2), ghz(2))
    result.save(tmp_path / "result.json")
    assert sorted(each["stabiliser"] for each in result.departures) == ["XX", "ZZ"]
    assert qfid.Result.load(tmp_path / "result.json") == result


def test_a_chains_means_are_those_of_its_vector():
    width = 13
    circuit = QuantumCircuit(width).compose(tilted(width), np.random.default_rng(1).permutation(13))
    target = qfid.Oracle(circuit)
    chain = direct.scores_for_circuit(target.circuit, target.system, epsilon=1e-6)
    turned = Statevector(circuit)
    for qubit, turn in enumerate(chain.turns):
        turned = turned.evolve(turn, [qubit])
    for group in [(4,), tuple(sorted(chain.order[2:4])), tuple(sorted(chain.order[5:8])), (0, 9)]:
        expected = DenseMarginals(turned).means(group).values
        assert np.allclose(ChainMarginals(chain).means(group).values, expected, atol=1e-6)


def test_counted_means_are_unbiased_and_their_errors_include_the_calibration():
    state = random_statevector(4, seed=1)
    readout = Readout(np.array([[0.05, 0.1], [0.08, 0.03]]), shots=(300, 300))
    rotation = QuantumCircuit(2)
    rotation.h(0)
    chances = readout.confusion @ state.evolve(rotation).probabilities()
    generator = np.random.RandomState(1)
    errors = []
    for _ in range(400):
        shots = generator.multinomial(5000, chances)
        outcomes = direct.Outcomes.of_counts([{f"{k:02b}": n for k, n in enumerate(shots)}])
        counted = CountedMarginals(direct.bases_of(["IX"]), outcomes, readout.resampled(generator))
        values, variances = counted.means((0, 1))
        truth = state.expectation_value(Pauli("ZX")).real
        errors.append((values[0, 2] - truth) / np.sqrt(variances[0, 2]))
    assert np.isnan(values).sum() == 8
    assert abs(np.mean(errors)) < 0.2
    assert 0.85 < np.std(errors) < 1.1
