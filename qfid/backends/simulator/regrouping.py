"""The same gates in the same order, bracketed so that a wide state needs fewer passes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator.linear_maps import DIAGONAL_GATES
from qfid.gates.composite import Composite, CompositeGate, Part, Qubits, compose

_MAX_NARROW_QUBITS = 6  # up to this width a composite is best fused whole, so it is left as it is
_MAX_RUN_QUBITS = 5
_MAX_GATE_QUBITS = 3  # of a gate in a run

PartsOf = Callable[[Composite], tuple[Part, ...]]
"""Gives the regrouped parts of a composite."""


class Conjugation(CompositeGate):
    """A gate, a phase on all of its qubits and perhaps more, and the gate's inverse."""


def original(operation: Instruction) -> Instruction:
    """The operation, or the one that it inverts. The two share a matrix, and are costed as one."""
    return getattr(operation, "inverse_of", None) or operation


def placed_parts(parts: Iterable[Part], qubits: Qubits | Mapping[int, int]) -> list[Part]:
    """The same parts with qubit i replaced by `qubits[i]`."""
    placed = []
    for part, old_qubits in parts:
        placed.append((part, tuple([qubits[index] for index in old_qubits])))
    return placed


def regrouped(composite: Composite, parts_of: PartsOf) -> tuple[Part, ...]:
    """Its parts, with each conjugation and each run of gates on a few qubits made one."""
    if composite.inverse_of:
        forwards = parts_of(composite.inverse_of)
        return tuple((part.inverse(), qubits) for part, qubits in reversed(forwards))
    is_wide_gate = composite.num_qubits > _MAX_NARROW_QUBITS and isinstance(composite, Gate)
    if not is_wide_gate or isinstance(composite, Conjugation) or _looks_like_a_phase(composite):
        return composite.parts
    parts = _with_calls_opened(composite.parts, parts_of)
    return tuple(_with_runs(_with_conjugations(parts)))


def _looks_like_a_phase(operation: Instruction) -> bool:
    """Whether it has the form of one: compute a flag, turn it, and uncompute it."""
    if not isinstance(operation, Composite) or len(operation.parts) < 3:
        return False
    (first, _), *middle, (last, _) = operation.parts
    if original(first) is not original(last):
        return False
    return all(gate.name in DIAGONAL_GATES for gate, _ in middle)


def _undoes(first: Part, second: Part) -> bool:
    """Whether the two are a composite gate and its inverse, on the same qubits."""
    first_gate, first_qubits = first
    second_gate, second_qubits = second
    return (
        isinstance(first_gate, CompositeGate)
        and first_gate.times == 1
        and first_gate is not second_gate
        and original(first_gate) is original(second_gate)
        and first_qubits == second_qubits
    )


def _with_calls_opened(parts: Sequence[Part], parts_of: PartsOf) -> Iterator[Part]:
    """The parts, with each wide one that hides a conjugation replaced by its own."""
    to_open: set[int] = set()
    for before, middle, after in zip(parts, parts[1:], parts[2:], strict=False):
        call, qubits = before
        is_wide = len(qubits) > _MAX_NARROW_QUBITS
        if is_wide and _undoes(before, after) and _hides_conjugation(before, middle, parts_of):
            to_open.add(id(original(call)))
    for part, qubits in parts:
        if id(original(part)) in to_open:
            yield from placed_parts(parts_of(part), qubits)
        else:
            yield part, qubits


def _hides_conjugation(before: Part, middle: Part, parts_of: PartsOf) -> bool:
    """Whether `middle` is a phase that covers the last composite inside `before`."""
    call, call_qubits = before
    phase, phase_qubits = middle
    if not parts_of(call) or not _looks_like_a_phase(phase):
        return False
    last, last_qubits = parts_of(call)[-1]
    is_covered = all(call_qubits[index] in phase_qubits for index in last_qubits)
    return isinstance(last, Composite) and is_covered


def _with_conjugations(parts: Iterable[Part]) -> list[Part]:
    """The parts, with each three that conjugate a phase as one `Conjugation`."""
    done: list[Part] = []
    for part in parts:
        done.append(part)
        if len(done) < 3 or not _undoes(done[-3], part):
            continue
        _, gate_qubits = part
        phase, phase_qubits = done[-2]
        if set(phase_qubits).issuperset(gate_qubits) and _looks_like_a_phase(phase):
            others = tuple(qubit for qubit in phase_qubits if qubit not in gate_qubits)
            qubits = gate_qubits + others
            conjugation = Conjugation("conjugation", len(qubits), _within(done[-3:], qubits))
            done[-3:] = [(conjugation, qubits)]
    return done


def _with_runs(parts: list[Part]) -> Iterator[Part]:
    """The parts, with each run of small gates on a few qubits as one composite."""
    run: list[Part] = []
    touched: set[int] = set()
    for part, qubits in parts:
        is_small = (
            len(qubits) <= _MAX_GATE_QUBITS
            and part.name != "swap"  # A swap is free, as a state vector only renames its wires.
            and getattr(part, "times", 1) == 1
        )
        if not is_small or len(touched.union(qubits)) > _MAX_RUN_QUBITS:
            yield from _as_one(run, touched)
            run = []
            touched = set()
        if is_small:
            run.append((part, qubits))
            touched.update(qubits)
        else:
            yield part, qubits
    yield from _as_one(run, touched)


def _as_one(run: list[Part], touched: set[int]) -> list[Part]:
    if len(run) < 2:
        return run
    qubits = tuple(sorted(touched))
    return [(compose("run", len(qubits), _within(run, qubits)), qubits)]


def _within(parts: list[Part], qubits: Qubits) -> tuple[Part, ...]:
    """The parts as those of a composite on these qubits."""
    position = {qubit: index for index, qubit in enumerate(qubits)}
    return tuple(placed_parts(parts, position))
