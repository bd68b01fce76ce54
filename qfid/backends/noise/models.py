"""Simulating a fake backend quickly."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Chi, pauli_basis
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, pauli_error
from qiskit_aer.utils import transform_noise_model

from qfid.hardware.instructions import qubits_used
from qfid.hardware.regions import Corner

MAX_DENSE_QUBITS = 14
"""Wider circuits are simulated as matrix product states."""

# Rough timings of Aer with a device's noise, for one gate in one trajectory.
_SECONDS_PER_MPS_GATE = 1e-5
_SECONDS_PER_DENSE_GATE = 2e-6
_SECONDS_PER_AMPLITUDE = 5e-9


SimulatorFor = Callable[[QuantumCircuit], AerSimulator]
"""Gives the simulator for a circuit."""


def on_own_qubits(backend: BackendV2, aer_options: dict[str, Any]) -> SimulatorFor:
    """A function that gives a simulator with the backend's noise on just a circuit's qubits.

    The noise model of a whole chip would take ten seconds to build, and would be sent to Aer
    again with each circuit.
    """

    @lru_cache(maxsize=4)
    def simulator_of(qubits: frozenset[int], *, twirled: bool) -> AerSimulator:
        simulator = AerSimulator.from_backend(Corner(backend, qubits))
        # Aer's `set_options` would refuse target_gpus, which it otherwise takes only in `run`.
        simulator.options.update_options(**aer_options)
        if len(qubits) > MAX_DENSE_QUBITS and aer_options.get("device") != "GPU":
            noise = simulator.options.noise_model
            if noise is not None and twirled:
                noise = transform_noise_model(noise, pauli_twirl)
            simulator.set_options(method="matrix_product_state", noise_model=noise)
        return simulator

    def simulator_for(circuit: QuantumCircuit) -> AerSimulator:
        # The twirl is for Aer's sake, and `sampling` follows a static template without Aer.
        is_static_template = circuit.num_parameters > 0 and not circuit.has_control_flow_op()
        return simulator_of(qubits_used(circuit), twirled=not is_static_template)

    return simulator_for


def forecast_seconds(*, qubits: int, gates: int, shots: int) -> float:
    """Roughly the time that Aer needs to simulate circuits with noise."""
    if qubits > MAX_DENSE_QUBITS:
        return _SECONDS_PER_MPS_GATE * gates * shots
    amplitudes = 2**qubits
    # Aer follows one trajectory a shot, or else a density matrix, which costs as much as 2ⁿ.
    trajectories = min(shots, amplitudes)
    return gates * trajectories * (_SECONDS_PER_DENSE_GATE + _SECONDS_PER_AMPLITUDE * amplitudes)


def pauli_twirl(error: QuantumError) -> QuantumError:
    """The Pauli channel that twirling makes of an error.

    It is ten times quicker to simulate on a matrix product state.
    """
    chi = Chi(error.to_quantumchannel()).data
    weights = chi.diagonal().real.clip(0)
    paulis = pauli_basis(error.num_qubits).to_labels()
    return pauli_error(list(zip(paulis, weights / weights.sum(), strict=True)))
