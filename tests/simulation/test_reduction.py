import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, random_quantum_channel, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, pauli_error, thermal_relaxation_error

import qfid
from qfid.compiler.channels import device_error_parts
from qfid.simulation import contraction
from qfid.simulation.reduction import Reduction
from qfid.simulation.steps import circuit_steps

RELAXATION = thermal_relaxation_error(9, 7, 1).tensor(thermal_relaxation_error(5, 8, 1, 0.1))
DEVICE_ERROR = depolarizing_error(0.1, 2).compose(RELAXATION)
PAULIS = [a + b for a in "IXYZ" for b in "IXYZ"]
ERRORS = [
    pauli_error(list(zip(PAULIS, np.arange(1, 17) / 136, strict=True))),
    DEVICE_ERROR,
    Kraus(random_quantum_channel(2, seed=1)),
    Kraus(random_quantum_channel(4, rank=3, seed=2)),
]


def noisy_circuit(width, gates, seed):
    circuit, rng = QuantumCircuit(width), np.random.default_rng(seed)
    for index in range(gates):
        pair = rng.permutation(width)[:2].tolist()
        circuit.unitary(random_unitary(4, seed=rng), pair)
        error = ERRORS[index % 4]
        circuit.append(error.to_instruction(), pair[: error.num_qubits])
        if index == 2:
            circuit.reset(pair[0])
    return circuit


def on_aer(circuit, system, method="density_matrix"):
    saved = circuit.copy()
    saved.save_density_matrix(system)
    return np.asarray(AerSimulator(method=method).run(saved).result().data()["density_matrix"])


def reduction_of(state):
    circuit = state.circuit
    return Reduction(circuit_steps(circuit, range(circuit.num_qubits)), state.system)


def chain(width, steps, error=None):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.u(0.7, 0.2, 0.3, range(width))
        for site in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(0.6, site, site + 1)
            if error:
                circuit.append(error, [site, site + 1])
    return circuit


@pytest.mark.parametrize("kind", [qfid.Oracle, qfid.Copies])
@pytest.mark.parametrize(("seed", "system"), [(0, [2, 0]), (1, [3]), (2, [1, 3, 0, 2])])
def test_every_way_equals_the_gates_one_by_one(kind, seed, system):
    circuit = noisy_circuit(4, 10 if seed else 3, seed)
    reduction, expected = reduction_of(kind(circuit, system)), on_aer(circuit, system)
    for factor in (reduction.evolved(), reduction.contracted()):
        np.testing.assert_allclose(factor @ factor.conj().T, expected, atol=1e-12)


@pytest.mark.parametrize("system", [[3, 1], [0], [4, 5, 2]])
def test_every_order_of_contraction_agrees(system):
    circuit = QuantumCircuit(6).compose(chain(5, 2, DEVICE_ERROR), [3, 0, 4, 1, 2])
    state = qfid.Copies(circuit, system)
    expected = on_aer(circuit, system)
    orders = list(contraction.orders(reduction_of(state).blocks, state.system))
    assert len(orders) == 3
    for order in orders:
        np.testing.assert_allclose(contraction.contract(order), expected, atol=1e-13)


def test_the_middle_of_a_long_chain():
    # Commuting gates carry an influence one site in each step, so 6 sites on each side suffice.
    state = qfid.Oracle(chain(100, 6), [49, 50])
    expected = on_aer(chain(14, 6), [6, 7], "statevector")
    np.testing.assert_allclose(state.density_matrix(), expected, atol=1e-13)


def test_the_middle_of_a_noisy_chain_as_an_oracle():
    error = depolarizing_error(0.05, 2)
    state = qfid.Oracle(chain(30, 2, error), [14, 15])
    expected = on_aer(chain(10, 2, error), [4, 5])
    np.testing.assert_allclose(state.density_matrix(), expected, atol=1e-13)


def test_orthogonal_noisy_states_have_fidelity_zero_to_full_precision(monkeypatch):
    monkeypatch.setattr("qfid.simulation.reduction._QUICK_SECONDS", 0)

    def state(flipped):
        circuit = QuantumCircuit(7)
        circuit.rx(np.pi * flipped, 6)
        circuit.compose(chain(6, 4, depolarizing_error(0.05, 2)), inplace=True)
        return qfid.Copies(circuit.compose(chain(7, 1)))

    assert reduction_of(state(0)).seconds < reduction_of(state(0)).evolving_seconds
    assert qfid.exact_fidelity(state(0), state(1)) < 1e-13


def test_only_a_channel_of_that_form_splits_as_a_device_error():
    assert device_error_parts(np.array(Kraus(ERRORS[3]).data)) is None
    assert device_error_parts(np.array(Kraus(ERRORS[0]).data)) is None
    found = start = DensityMatrix.from_label("r+").evolve(random_unitary(4, seed=1))
    for operators, qubits in device_error_parts(np.array(Kraus(DEVICE_ERROR).data)):
        found = found.evolve(Kraus(list(operators)), qubits)
    np.testing.assert_allclose(found, start.evolve(Kraus(DEVICE_ERROR)), atol=1e-13)


def test_a_wide_and_deep_circuit_is_refused():
    with pytest.raises(qfid.RefusedError, match="too large to compute classically"):
        qfid.Oracle(chain(60, 16), [30]).density_matrix()
