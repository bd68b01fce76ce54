"""A user's state as an operation: an oracle to call, or a copy to consume."""

from weakref import WeakKeyDictionary

from qiskit.circuit import Instruction, QuantumCircuit, Reset

from qfid import checks
from qfid.gates.composite import Composite, Part, compose, registers
from qfid.gates.experiment import DynamicCopy
from qfid.hardware.dynamic import append_dynamic, is_dynamic
from qfid.states import Copies, Oracle, State
from qfid.states.apparatus import DeviceState

_preparations: WeakKeyDictionary[State, dict[str, Composite]] = WeakKeyDictionary()


def preparation(state: State, name: str = "rho") -> Composite:
    """The state's circuit. Qubits: system, purifier.

    Its global phase is left out: no preparation is ever controlled, so it is never seen.
    """
    checks.instance("the state", state, Oracle, Copies)
    built = _preparations.setdefault(state, {})
    if name not in built:
        built[name] = _prepare(state, name)
    return built[name]


def _prepare(state: State, name: str) -> Composite:
    circuit = state.circuit
    order = state.system + state.purifier
    position = {circuit.qubits[index]: place for place, index in enumerate(order)}
    parts = []
    for step in circuit:
        parts.append((step.operation, [position[qubit] for qubit in step.qubits]))
    if isinstance(state, Oracle):
        return compose(f"U_{name}", len(order), parts, counts_as="oracle_calls")
    return compose(f"copy_{name}", len(order), parts, counts_as="copies")


def dynamic_copy(state: DeviceState, name: str) -> DynamicCopy | None:
    """The state's circuit if it is dynamic, or else None. Qubits: system, purifier."""
    if not is_dynamic(state.circuit):
        return None
    position = {qubit: place for place, qubit in enumerate(state._layout)}
    circuit = QuantumCircuit(len(position), state.circuit.num_clbits)
    append_dynamic(state.circuit, circuit, qubits=position)
    return DynamicCopy(circuit, state.postselect, name)


def with_copy(
    name: str, prepare: Composite, system_size: int, interaction: Instruction, *, work: int = 0
) -> Composite:
    """A channel that prepares a fresh copy, lets it interact, and discards it.

    Qubits: the others, then scratch: `work` qubits, the copy's system, its purifier. The
    interaction acts on all but the purifier.
    """
    other_size = interaction.num_qubits - work - system_size
    others, work_register, copy = registers(other_size, work, prepare.num_qubits)
    scratch = work_register + copy
    parts: list[Part] = [
        (prepare, copy),
        (interaction, others + work_register + copy[:system_size]),
    ]
    parts += [(Reset(), (qubit,)) for qubit in scratch]
    return compose(name, len(others + scratch), parts, scratch=scratch)
