"""From a hierarchy of composites to a plain circuit, and what that circuit would hold."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from weakref import WeakKeyDictionary

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.synthesis import synth_mcx_noaux_hp24, synth_mcx_noaux_v24

from qfid.errors import RefusedError
from qfid.gates.composite import Composite

MAX_FLAT_GATES = 20_000_000

_STANDARD = frozenset(get_standard_gate_name_mapping()) | {"kraus", "barrier"}
_CX_COST = {"cx": 1, "cz": 1, "cp": 2, "swap": 3, "ccx": 6}
# Up to this many controls, Qiskit's quadratic form of a multi-controlled X beats its linear one.
_MAX_QUADRATIC_CONTROLS = 32

_censuses: WeakKeyDictionary[Composite, Counter[str]] = WeakKeyDictionary()


def census(operation: Instruction) -> Counter[str]:
    """Counts of "oracle_calls", "copies", "two_qubit_gates" (in CX), "gates" and "written".

    "written" is as "gates", but counts a loop's body once.
    """
    if not isinstance(operation, Composite):
        return _single_gate(_cx_cost(operation))
    if operation.inverse_of is not None:
        return census(operation.inverse_of)
    counts = _censuses.get(operation)
    if counts is None:
        counts = _count_parts(operation)
        _censuses[operation] = counts
    return counts


def _count_parts(composite: Composite) -> Counter[str]:
    """The census of a composite, from those of its parts."""
    counts: dict[str, int] = {}  # quicker to add to than a Counter
    if composite.counts_as:
        counts[composite.counts_as] = 1
    for part, _ in composite.parts:
        for key, count in census(part).items():
            counts[key] = counts.get(key, 0) + count
    if composite.times > 1:
        is_loop = not isinstance(composite, Gate)
        for key in counts:
            if key != "written" or not is_loop:
                counts[key] *= composite.times
    return Counter(counts)


def flatten(
    operation: Composite, *, loops: bool = True, keep: Iterable[str] = ()
) -> QuantumCircuit:
    """The same operation in standard gates, and in the other gates that `keep` names.

    Repeated channels stay loops, unless told not to.
    """
    size = census(operation)["written" if loops else "gates"]
    if size > MAX_FLAT_GATES:
        raise RefusedError(
            f"the circuit has {size:.3g} gates, and at most {MAX_FLAT_GATES:.3g} can be written "
            "out one by one; ask for it in named blocks, or raise epsilon"
        )
    # Aer's density-matrix method, which channels need, has no multi-controlled X.
    kept = _STANDARD | {"mcx"} if isinstance(operation, Gate) else _STANDARD
    kept = kept.union(keep)

    @cache
    def flat(composite: Composite) -> QuantumCircuit:
        body = QuantumCircuit(composite.num_qubits)
        for part, qubits in composite.parts:
            add(body, part, qubits)
        return composite.repeated(body, loop=loops)

    def add(circuit: QuantumCircuit, part: Instruction, qubits: tuple[int, ...]) -> None:
        if isinstance(part, Composite):
            circuit.compose(flat(part), qubits, inplace=True, copy=False)
        elif part.name in kept:
            circuit.append(part, qubits, copy=False)
        else:
            definition = part.definition
            circuit.global_phase += definition.global_phase
            for step in definition:
                inner = tuple(qubits[definition.find_bit(bit).index] for bit in step.qubits)
                add(circuit, step.operation, inner)

    return flat(operation)


@cache
def _single_gate(cx_cost: int) -> Counter[str]:
    """The census of one gate."""
    return Counter(gates=1, written=1, two_qubit_gates=cx_cost)


def _cx_cost(operation: Instruction) -> int:
    """How many CX gates it takes to make an operation that is not a composite."""
    if operation.num_qubits < 2 or operation.name in ("kraus", "barrier"):
        return 0
    if operation.name == "mcx":
        return _mcx_cost(operation.num_qubits - 1)
    if operation.name in _CX_COST:
        return _CX_COST[operation.name]
    return sum(_cx_cost(step.operation) for step in operation.definition)


@cache
def _mcx_cost(controls: int) -> int:
    """How many CX gates it takes to make a multi-controlled X without ancillas."""
    if controls <= _MAX_QUADRATIC_CONTROLS:
        circuit = synth_mcx_noaux_v24(controls)
    else:
        circuit = synth_mcx_noaux_hp24(controls)
    gates = get_standard_gate_name_mapping()
    return sum(count * _cx_cost(gates[name]) for name, count in circuit.count_ops().items())
