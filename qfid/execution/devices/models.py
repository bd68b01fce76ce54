"""Simulating a fake backend quickly."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from qfid.execution.devices.lowering import steps

_MAX_DENSE_QUBITS = 14


def cached(
    backend: BackendV2, options: dict[str, Any], run: Callable[..., Any]
) -> Callable[[QuantumCircuit, int, int], Any]:
    """`run(simulator, circuit, shots, seed)`, on a simulator of just the circuit's own qubits.

    The noise model of a whole chip takes ten seconds to build, and is sent again with each circuit.
    """

    @lru_cache(maxsize=4)
    def simulator(qubits: frozenset[int]) -> AerSimulator:
        wide = len(qubits) > _MAX_DENSE_QUBITS and options.get("device") != "GPU"
        method = "matrix_product_state" if wide else "automatic"
        return AerSimulator.from_backend(_Corner(backend, qubits), method=method, **options)

    def run_one(circuit: QuantumCircuit, shots: int, seed: int) -> Any:
        qubits = frozenset(qubit for _, used in steps(circuit) for qubit in used)
        return run(simulator(qubits), circuit, shots, seed)

    return run_one


def seconds(qubits: int, gates: int, shots: int) -> float:
    """Roughly what Aer needs with noise: a density matrix, or else one trajectory a shot."""
    if qubits > _MAX_DENSE_QUBITS:
        return 1e-5 * gates * shots
    return gates * min(shots, 2**qubits) * (2e-6 + 5e-9 * 2**qubits)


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
