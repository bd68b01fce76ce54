"""Which qubits hold the state, and which can be left out."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from qfid.errors import InputError
from qfid.messages import counted, plain
from qfid.simulation.blocks import light_cone
from qfid.simulation.steps import Step, moved

System = Iterable[int | Qubit] | int | None
"""The qubits that hold a state, least significant first."""


class Located(NamedTuple):
    """The system's qubits when a circuit ends, and a notice if a transpiler moved them."""

    qubits: tuple[int, ...]
    notices: list[str]


class Pruned(NamedTuple):
    """Steps on renumbered qubits, and the old index of each qubit that was kept."""

    steps: list[Step]
    kept: list[int]


def system_indices(
    system: System, width: int, names: Mapping[Qubit, int] | None = None
) -> tuple[int, ...]:
    """The checked indices of the system, among `width` qubits. All of them if it is None."""
    if system is None:
        system = range(width)
    qubits = system if isinstance(system, Iterable | QuantumRegister) else [system]
    indices: dict[int, None] = {}  # an ordered set
    for qubit in qubits:
        index = _checked_index(qubit, width, names or {})
        if index in indices:
            raise InputError(f"the system names qubit {index} twice; list each qubit once")
        indices[index] = None
    if not indices:
        raise InputError("the system has no qubits; a state needs at least one")
    return tuple(indices)


def _checked_index(qubit: object, width: int, names: Mapping[Qubit, int]) -> int:
    index = names.get(qubit) if isinstance(qubit, Qubit) else qubit
    if isinstance(index, Integral) and not isinstance(index, bool) and 0 <= int(index) < width:
        return int(index)
    raise InputError(
        f"the system names qubit {plain(repr(qubit))}, but the input has "
        f"{counted(width, 'qubit')}; list indices from 0 to {width - 1}"
    )


def locate(circuit: QuantumCircuit, system: System) -> Located:
    """Where the system is when the circuit ends, following a transpiler's layout."""
    try:
        final_places = circuit.layout.final_index_layout()
    except AttributeError:  # No layout, or the stand-in of Qiskit's OpenQASM 3 importer.
        names = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        return Located(system_indices(system, circuit.num_qubits, names), notices=[])
    virtual = system_indices(system, len(final_places), circuit.layout.input_qubit_mapping)
    physical = tuple(final_places[index] for index in virtual)
    if physical == virtual:
        return Located(physical, notices=[])
    notice = (
        f"followed the transpiler's layout: qubits {plain(list(virtual))} of the original "
        f"circuit end on qubits {plain(list(physical))}"
    )
    return Located(physical, notices=[notice])


def dropped_phases(measured: QuantumCircuit) -> list[str]:
    """A notice if a transpiler saw the final measurements, and so may have changed the state."""
    if measured.layout is None:
        return []
    return ["a transpiler may drop phases before measurements; transpile without them"]


def prune(steps: Sequence[Step], system: Sequence[int]) -> Pruned:
    """The steps without the qubits that are outside the system's past light cone."""
    in_cone = set(system)
    for step in light_cone(steps, system):
        in_cone.update(step.qubits)
    kept = sorted(in_cone)
    new_index = {qubit: index for index, qubit in enumerate(kept)}
    inside = [step for step in steps if in_cone.issuperset(step.qubits)]
    return Pruned(moved(inside, new_index), kept)
