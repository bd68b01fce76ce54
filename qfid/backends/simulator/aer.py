"""Fused operations applied to a state vector or a density matrix in Aer."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit

from qfid.backends.simulator.costs import Host
from qfid.backends.simulator.fusion import Fuser, Use
from qfid.backends.simulator.linear_maps import Matrix, Monomial, dense
from qfid.backends.simulator.regrouping import placed_parts
from qfid.errors import BackendError
from qfid.gates.composite import Composite, Part

_NATIVE_GATES = frozenset({"x", "h", "cx", "u"})
_MAX_PERMUTATION_QUBITS = 4  # a wider permutation is quicker gate by gate than as a matrix
_MAX_QUBITS_WITHOUT_FUSION = 14  # up to here, Aer's own fusion is switched off
_RUN_OPTIONS = ("target_gpus",)  # Aer takes these for a run, and refuses them for a simulator


class AerMemoryError(BackendError):
    """The state does not fit the memory that Aer may use, such as a GPU's."""


def engine_name(device: str | None) -> str:
    """What a result calls Aer on that kind of processor."""
    return "aer-gpu" if device == "GPU" else "aer"


def evolve(
    state: Matrix | None,
    uses: Iterable[Use],
    *,
    fuser: Fuser,
    host: Host,
    options: Mapping[str, Any],
) -> Matrix:
    """The state after the operations. None stands for |0…0⟩, and `options` are Aer's."""
    from qiskit_aer.library import SaveState

    method = "density_matrix" if host.mixed else "statevector"
    width = max(host.qubits, 1)
    all_qubits = tuple(range(width))
    parts: list[Part] = []
    if state is not None:
        parts.append((_native(f"set_{method}", width, params=[state]), all_qubits))
    for use in uses:
        parts += _instructions(use, fuser, host)
    parts.append((SaveState(width), all_qubits))
    defaults = {"fusion_enable": width > _MAX_QUBITS_WITHOUT_FUSION}
    return _saved_state(parts, width, options={**defaults, **options, "method": method})


def _instructions(use: Use, fuser: Fuser, host: Host) -> Iterator[Part]:
    """One operation as instructions that Aer knows."""
    operation, qubits, total = use
    if operation.name in _NATIVE_GATES or (operation.name == "mcx" and not host.mixed):
        yield operation, qubits
        return
    linear_map, live = fuser.place(operation, qubits, uses=total)
    if not live:
        return
    if not isinstance(linear_map, Monomial):
        name = "unitary" if isinstance(operation, Gate) else "superop"
        yield _native(name, len(live), params=[dense(linear_map)]), live
    elif linear_map.is_diagonal:
        yield _native("diagonal", len(live), params=linear_map.phases.tolist()), live
    elif isinstance(operation, Composite) and len(live) > _MAX_PERMUTATION_QUBITS:
        for part, part_qubits in placed_parts(operation.parts, qubits):
            yield from _instructions(Use(part, part_qubits, total), fuser, host)
    else:
        yield _native("unitary", len(live), params=[dense(linear_map)]), live


def _native(name: str, num_qubits: int, *, params: list[Any]) -> Instruction:
    """One of Aer's matrix instructions. Qiskit's classes for them check and copy, slowly."""
    return Instruction(name, num_qubits, num_clbits=0, params=params)


def _saved_state(parts: list[Part], width: int, *, options: Mapping[str, Any]) -> Matrix:
    """The state that the last of these instructions saves, from one call to Aer."""
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(width)
    wires = circuit.qubits
    for operation, qubits in parts:
        circuit._append(CircuitInstruction(operation, [wires[qubit] for qubit in qubits]))
    for_run = {name: value for name, value in options.items() if name in _RUN_OPTIONS}
    for_simulator = {name: value for name, value in options.items() if name not in _RUN_OPTIONS}
    result = AerSimulator(**for_simulator).run(circuit, shots=1, **for_run).result()
    if not result.success:
        error = AerMemoryError if "memory" in result.status.lower() else BackendError
        raise error(f"Aer failed: {result.status}")
    (saved,) = result.data().values()
    return np.asarray(saved.data)
