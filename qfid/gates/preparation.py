"""A user's state as an operation: an oracle to call, or a copy to consume."""

from weakref import WeakKeyDictionary

from qiskit.circuit import Instruction, Reset

from qfid import checks
from qfid.gates.composite import Composite, compose, registers
from qfid.states import Copies, Oracle, State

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
    position = {qubit: index for index, qubit in enumerate(state.system + state.purifier)}
    circuit = state.circuit
    index_of = {circuit.qubits[qubit]: index for qubit, index in position.items()}
    parts = [(step.operation, [index_of[bit] for bit in step.qubits]) for step in circuit]
    if isinstance(state, Oracle):
        return compose(f"U_{name}", len(position), parts, counts_as="oracle_calls")
    return compose(f"copy_{name}", len(position), parts, counts_as="copies")


def with_copy(
    name: str, prepare: Composite, system_size: int, interaction: Instruction, *, work: int = 0
) -> Composite:
    """Prepare a fresh copy, let it interact, and discard it.

    Qubits: the others, then scratch: `work` qubits, the copy's system, its purifier. The
    interaction acts on all but the purifier.
    """
    others, spare, copy = registers(
        interaction.num_qubits - work - system_size, work, prepare.num_qubits
    )
    parts = [
        (prepare, copy),
        (interaction, others + spare + copy[:system_size]),
        *((Reset(), (qubit,)) for qubit in spare + copy),
    ]
    return compose(name, len(others + spare + copy), parts, scratch=spare + copy)
