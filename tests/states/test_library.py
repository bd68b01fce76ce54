import functools

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, RXGate
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp, random_quantum_channel
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from qfid.errors import InputError, RefusedError
from qfid.states import Oracle, dephased_ghz, noisy_state, random_state, thermal_state
from tests.states.helpers import prepared, scrambled, unitary

HAMILTONIAN = SparsePauliOp(["XY", "ZI", "IY", "ZZ"], [0.7, -0.4, 0.3, 1])


def test_random_states_are_seeded_complex_and_of_the_given_rank():
    state = random_state(3, 3, seed=1)
    matrix = prepared(state)
    assert type(state) is Oracle
    assert np.linalg.eigvalsh(matrix)[::-1] == pytest.approx([*state.spectrum, 0, 0, 0, 0, 0])
    assert abs(matrix.imag).max() > 0.01
    assert np.allclose(random_state(3, 3, seed=1).density_matrix(), matrix)
    assert not np.allclose(random_state(3, 3, seed=2).density_matrix(), matrix)


@pytest.mark.parametrize(("qubits", "coherence"), [(1, 0.3), (3, -0.6), (4, 0), (2, 1)])
@pytest.mark.parametrize("rotation", [None, RXGate(0.4), unitary(1, 1)])
def test_dephased_ghz(qubits, coherence, rotation):
    expected = np.zeros((2**qubits,) * 2)
    expected[0, 0] = expected[-1, -1] = 0.5
    expected[0, -1] = expected[-1, 0] = coherence / 2
    single = np.eye(2) if rotation is None else np.array(rotation)
    turn = functools.reduce(np.kron, [single] * qubits)
    found = prepared(dephased_ghz(qubits, coherence, rotation=rotation))
    assert np.allclose(found, turn @ expected @ turn.conj().T)


def test_a_long_ghz_state_is_a_line_with_the_purifier_first():
    state = dephased_ghz(1000, 0.5, rotation=RXGate(0.1))
    circuit = state.circuit
    pairs = [[circuit.find_bit(q).index for q in i.qubits] for i in circuit if i.name == "cx"]
    assert (state.purifier, state.system) == ((0,), tuple(range(1, 1001)))
    assert pairs == [[qubit, qubit + 1] for qubit in range(1000)]


@pytest.mark.parametrize("beta", [0, 0.8, 30])
def test_thermal_states(beta):
    gibbs = expm(-beta * HAMILTONIAN.to_matrix())
    assert np.allclose(prepared(thermal_state(HAMILTONIAN, beta)), gibbs / gibbs.trace())


def test_zero_temperature_mixes_the_ground_states():
    assert thermal_state(SparsePauliOp("XY"), np.inf).spectrum == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize(
    ("width", "qubits", "groups"),
    [(1, None, [[0], [1], [2]]), (1, [1], [[1]]), (2, [2, 0], [[2, 0]])],
)
@pytest.mark.parametrize("laid_out", [False, True])
def test_noisy_states(width, qubits, groups, laid_out):
    channel = random_quantum_channel(2**width, rank=2, seed=1)
    circuit = scrambled(3, 1)
    expected = functools.reduce(lambda s, g: s.evolve(channel, g), groups, DensityMatrix(circuit))
    circuit.measure_all()
    if laid_out:
        line = CouplingMap.from_line(9)
        circuit = transpile(
            circuit, coupling_map=line, initial_layout=[5, 3, 4], optimization_level=0
        )
    assert np.allclose(prepared(noisy_state(circuit, channel, qubits)), expected.data)


def test_aer_errors_and_bare_operators_are_channels():
    from qiskit_aer.noise import amplitude_damping_error

    error = amplitude_damping_error(0.3)
    expected = DensityMatrix(scrambled(1, 1)).evolve(error.to_quantumchannel()).data
    for channel in (error, Kraus(error).data):
        assert np.allclose(prepared(noisy_state(scrambled(1, 1), channel)), expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: random_state(2, 5, seed=1), "rank"),
        (lambda: random_state(0, 1, seed=1), "qubits"),
        (lambda: dephased_ghz(2, 1.5), "coherence"),
        (lambda: dephased_ghz(2, 0.5, rotation=np.ones((2, 2))), "rotation"),
        (lambda: dephased_ghz(2, 0.5, rotation=CXGate()), "rotation"),
        (lambda: thermal_state(HAMILTONIAN, np.nan), "beta"),
        (lambda: thermal_state(1j * HAMILTONIAN, 1), "Hermitian"),
        (lambda: thermal_state(np.eye(2), 1), "SparsePauliOp"),
        (lambda: noisy_state(QuantumCircuit(3), CXGate()), "acts on 2 qubits"),
        (lambda: noisy_state(QuantumCircuit(1), [np.eye(2) / 2]), "completely positive"),
        (lambda: noisy_state(QuantumCircuit(1), "noise"), "not a quantum channel"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_dense_states_have_a_size_limit():
    with pytest.raises(RefusedError):
        random_state(50, 2, seed=1)
    with pytest.raises(RefusedError):
        thermal_state(SparsePauliOp("Z" * 50), 1)
