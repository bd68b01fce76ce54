import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford, random_statevector

from qfid.errors import RefusedError
from qfid.simulation.steps import circuit_steps
from qfid.statistics.readout import Readout
from qfid.tomography.direct import Stabilisers, scores_for_circuit, scores_for_vector
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.line import line_of_steps
from qfid.tomography.direct.table import Table
from tests.tomography.direct import truth


def held_vector(chain):
    """The state that a chain holds, before its turns and in Qiskit's order."""
    state = np.ones((1, 1))
    for qubit, tensor in zip(chain.order, chain.tensors, strict=True):
        state = np.tensordot(state, chain.turns[qubit].conj().T @ tensor, 1)
    return state.squeeze().transpose(np.argsort(chain.order)).T.ravel()


@pytest.mark.parametrize("seed", range(24))
def test_a_stabiliser_state_is_recognised_from_its_vector(seed):
    width = 1 + seed % 6
    clifford = random_clifford(width, seed=seed)
    vector = np.exp(1j * seed) * truth.vector_of(clifford.to_circuit())
    scores = scores_for_vector(vector, epsilon=0.05)
    assert isinstance(scores, Stabilisers)
    generators = scores.products(np.eye(width, dtype=bool))
    assert len(set(scores.products(truth.pauli_bases(width) > 0).to_labels())) == 2**width
    for matrix in generators.to_matrix():
        assert matrix @ vector == pytest.approx(vector)


@pytest.mark.parametrize("phase", [np.pi / 4, 1e-4])
def test_a_state_near_a_stabiliser_state_is_tabulated(phase):
    vector = truth.ghz_vector(6) * np.exp(1j * phase * (np.arange(64) > 0))
    scores = scores_for_vector(vector, epsilon=0.05)
    assert isinstance(scores, Table)
    assert scores.reach(Readout.exact(6)) < 3


def test_a_product_state_needs_one_basis():
    circuit = truth.brickwork(range(4), angle=0)
    scores = scores_for_circuit(circuit, range(4), epsilon=0.05)
    assert scores.all_bases().tolist() == [[2, 2, 2, 2]]


def test_a_wide_clifford_circuit_has_stabilisers():
    circuit = QuantumCircuit(70)
    circuit.h(0)
    circuit.cx(range(69), range(1, 70))
    scores = scores_for_circuit(truth.lowered(circuit), range(70), epsilon=0.05)
    assert isinstance(scores, Stabilisers)
    assert scores.all_bases() is None


def test_the_line_is_found_whatever_the_numbering():
    order = np.random.default_rng(0).permutation(13).tolist()
    circuit = truth.brickwork(order)
    chain = scores_for_circuit(circuit, range(13), epsilon=0.05)
    assert chain.order in (order, order[::-1])
    assert abs(np.vdot(held_vector(chain), truth.vector_of(circuit))) == pytest.approx(1)


def test_a_wide_vector_becomes_a_chain():
    vector = truth.vector_of(truth.brickwork(range(13)))
    chain = scores_for_vector(vector, epsilon=0.05)
    assert abs(np.vdot(held_vector(chain), vector)) == pytest.approx(1)


@pytest.mark.parametrize("width", [3, 13])
def test_other_qubits_must_end_unentangled_with_the_system(width):
    system = list(range(width + 1, 1, -1))
    inner = truth.brickwork(range(width))
    circuit = QuantumCircuit(width + 2).compose(inner, system)
    circuit.ccx(system[0], system[-1], 0)
    circuit.z(0)
    assert scores_for_circuit(truth.lowered(circuit), system, epsilon=0.05) is None

    circuit.ccx(system[0], system[-1], 0)
    circuit.h(0)
    circuit.cx(0, 1)
    scores = scores_for_circuit(truth.lowered(circuit), system, epsilon=0.05)
    inner.cz(0, width - 1)
    if isinstance(scores, Chain):
        assert abs(np.vdot(held_vector(scores), truth.vector_of(inner))) == pytest.approx(1)
    else:
        expected = scores_for_vector(truth.vector_of(inner), epsilon=0.05)
        assert abs(np.vdot(scores.amplitudes, expected.amplitudes)) == pytest.approx(1)


def test_the_angle_bounds_what_truncation_drops():
    circuit = truth.brickwork(range(8), layers=3, angle=0.3)
    steps = [step for step in circuit_steps(circuit, range(8)) if step.qubits]
    chain = Chain.along(line_of_steps(steps, range(8), 0.3))
    held = held_vector(chain)
    angle = np.arccos(abs(np.vdot(held, truth.vector_of(circuit))))
    assert np.linalg.norm(held) == pytest.approx(1)
    assert 0.01 < angle <= chain.truncation <= 0.3


def test_a_wide_and_entangled_target_is_refused_with_its_cost():
    with pytest.raises(RefusedError, match=r"too entangled.*10\^\d+ shots"):
        scores_for_vector(random_statevector(2**13, seed=0).data, epsilon=0.05)
    with pytest.raises(RefusedError, match="16 qubits are too entangled"):
        scores_for_circuit(truth.brickwork(range(16), layers=8), range(16), epsilon=0.05)
