"""Simulating a fake backend quickly."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import Chi, pauli_basis
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, pauli_error
from qiskit_aer.utils import transform_noise_model

from qfid.backends.transpiling import qubits_used

_MAX_DENSE_QUBITS = 14


def cached(
    backend: BackendV2, options: dict[str, Any], run: Callable[..., Any]
) -> Callable[[QuantumCircuit, int, int], Any]:
    """`run(simulator, circuit, shots, seed)`, on a simulator of just the circuit's own qubits.

    The noise model of a whole chip takes ten seconds to build, and is sent again with each circuit.
    """

    @lru_cache(maxsize=4)
    def simulator(qubits: frozenset[int]) -> AerSimulator:
        model = AerSimulator.from_backend(_Corner(backend, qubits), **options)
        if len(qubits) > _MAX_DENSE_QUBITS and options.get("device") != "GPU":
            noise = model.options.noise_model
            noise = noise and transform_noise_model(noise, _twirled)
            model.set_options(method="matrix_product_state", noise_model=noise)
        return model

    def run_one(circuit: QuantumCircuit, shots: int, seed: int) -> Any:
        return run(simulator(qubits_used(circuit)), circuit, shots, seed)

    return run_one


def seconds(qubits: int, gates: int, shots: int) -> float:
    """Roughly what Aer needs with noise: a density matrix, or else one trajectory a shot."""
    if qubits > _MAX_DENSE_QUBITS:
        return 1e-5 * gates * shots
    return gates * min(shots, 2**qubits) * (2e-6 + 5e-9 * 2**qubits)


def _twirled(error: QuantumError) -> QuantumError:
    """The Pauli channel that twirling makes of it: ten times quicker on a matrix product state."""
    weights = Chi(error.to_quantumchannel()).data.diagonal().real.clip(0)
    paulis = pauli_basis(error.num_qubits).to_labels()
    return pauli_error(list(zip(paulis, weights / weights.sum(), strict=True)))


class _Corner(BackendV2):
    """A backend's description, without the instructions on other qubits."""

    def __init__(self, backend: BackendV2, qubits: frozenset[int]) -> None:
        super().__init__(name=backend.name, backend_version=backend.backend_version)
        whole = backend.target
        self._target = Target(
            num_qubits=whole.num_qubits,
            dt=whole.dt,
            granularity=whole.granularity,
            min_length=whole.min_length,
            pulse_alignment=whole.pulse_alignment,
            acquire_alignment=whole.acquire_alignment,
            qubit_properties=whole.qubit_properties,
        )
        for name in whole.operation_names:
            kept = {on: each for on, each in whole[name].items() if on and qubits.issuperset(on)}
            if kept:
                self._target.add_instruction(whole.operation_from_name(name), kept, name=name)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise TypeError("this only describes a backend")
