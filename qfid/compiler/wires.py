"""Which qubits hold the state, and which can be left out."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from qfid.errors import InputError
from qfid.messages import counted, plain
from qfid.simulation.steps import Step, moved

System = Iterable[int | Qubit] | int | None
"""The qubits that hold a state, least significant first."""


def system_indices(
    system: System, width: int, names: Mapping[Qubit, int] | None = None
) -> tuple[int, ...]:
    """The checked indices of the system, among `width` qubits. All of them if it is None."""
    if system is None:
        system = range(width)
    indices: dict[int, None] = {}
    for qubit in system if isinstance(system, Iterable | QuantumRegister) else [system]:
        index = (names or {}).get(qubit) if isinstance(qubit, Qubit) else qubit
        if (
            not isinstance(index, Integral)
            or isinstance(index, bool)
            or not 0 <= int(index) < width
        ):
            raise InputError(
                f"the system names qubit {plain(repr(qubit))}, but the input has "
                f"{counted(width, 'qubit')}; list indices from 0 to {width - 1}"
            )
        if int(index) in indices:
            raise InputError(f"the system names qubit {index} twice; list each qubit once")
        indices[int(index)] = None
    if not indices:
        raise InputError("the system has no qubits; a state needs at least one")
    return tuple(indices)


def locate(circuit: QuantumCircuit, system: System) -> tuple[tuple[int, ...], list[str]]:
    """Where the system is when the circuit ends, and a notice if a transpiler moved it."""
    try:
        places = circuit.layout.final_index_layout()
    except AttributeError:  # No layout, or the stand-in of Qiskit's OpenQASM 3 importer.
        names = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        return system_indices(system, circuit.num_qubits, names), []
    virtual = system_indices(system, len(places), circuit.layout.input_qubit_mapping)
    physical = tuple(places[index] for index in virtual)
    if physical == virtual:
        return physical, []
    return physical, [
        f"followed the transpiler's layout: qubits {plain(list(virtual))} of the original "
        f"circuit end on qubits {plain(list(physical))}"
    ]


def dropped_phases(measured: QuantumCircuit) -> list[str]:
    """A notice if a transpiler saw the final measurements, and so may have changed the state."""
    notice = "a transpiler may drop phases before measurements; transpile without them"
    return [notice] * (measured.layout is not None)


def prune(steps: Sequence[Step], system: Sequence[int]) -> tuple[list[Step], list[int]]:
    """The steps without the qubits outside the system's past light cone, and the qubits kept."""
    cone, live = set(system), set(system)
    for name, qubits, _ in reversed(steps):
        if name == "reset":
            live.difference_update(qubits)
        elif not live.isdisjoint(qubits):
            live.update(qubits)
            cone.update(qubits)
    kept = sorted(cone)
    inside = (step for step in steps if cone.issuperset(step.qubits))
    return moved(inside, {qubit: index for index, qubit in enumerate(kept)}), kept
