"""The same gates in the same order, bracketed so that a wide state needs fewer passes."""

from collections.abc import Callable, Iterator, Sequence

from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator.factors import DIAGONAL_GATES
from qfid.gates.composite import Composite, CompositeGate, Part, compose

_NARROW = 6  # up to this width a composite is best fused whole, so it is left as it is
_RUN_QUBITS = 5
_SMALL = 3

PartsOf = Callable[[Composite], tuple[Part, ...]]


class Conjugation(CompositeGate):
    """A gate, a phase on all of its qubits and perhaps more, and the gate's inverse."""


def original(operation: Instruction) -> Instruction:
    """An operation and its inverse share one matrix, so they are costed as one."""
    return getattr(operation, "inverse_of", None) or operation


def regrouped(composite: Composite, parts_of: PartsOf) -> tuple[Part, ...]:
    """Its parts, with each conjugation and each run of gates on a few qubits made one.

    `parts_of` gives the same of other composites.
    """
    if composite.inverse_of:
        return tuple((part.inverse(), on) for part, on in parts_of(composite.inverse_of)[::-1])
    wide = composite.num_qubits > _NARROW and isinstance(composite, Gate)
    if not wide or isinstance(composite, Conjugation) or _is_phase(composite):
        return composite.parts
    return tuple(_with_runs(_with_conjugations(_opened(composite.parts, parts_of))))


def _is_phase(operation: Instruction) -> bool:
    """Whether it looks like one: compute a flag, turn it, and uncompute it."""
    if not isinstance(operation, Composite) or len(operation.parts) < 3:
        return False
    (first, _), *middle, (last, _) = operation.parts
    return original(first) is original(last) and all(g.name in DIAGONAL_GATES for g, _ in middle)


def _undoes(first: Part, second: Part) -> bool:
    (gate, qubits), (other, others) = first, second
    return (
        isinstance(gate, CompositeGate)
        and gate.times == 1
        and gate is not other
        and original(gate) is original(other)
        and qubits == others
    )


def _opened(parts: Sequence[Part], parts_of: PartsOf) -> Iterator[Part]:
    """A wide call is replaced by its parts, if the last of them conjugates the phase after it."""
    calls: set[int] = set()
    for before, (phase, qubits), after in zip(parts, parts[1:], parts[2:], strict=False):
        call, own = before
        if len(own) > _NARROW and _undoes(before, after) and parts_of(call) and _is_phase(phase):
            last, inner = parts_of(call)[-1]
            if isinstance(last, Composite) and all(own[index] in qubits for index in inner):
                calls.add(id(original(call)))
    for part, qubits in parts:
        if id(original(part)) in calls:
            yield from ((inner, tuple([qubits[i] for i in own])) for inner, own in parts_of(part))
        else:
            yield part, qubits


def _with_conjugations(parts: Iterator[Part]) -> list[Part]:
    done: list[Part] = []
    for part in parts:
        done.append(part)
        if len(done) > 2 and _undoes(done[-3], part):
            phase, qubits = done[-2]
            if set(qubits).issuperset(part[1]) and _is_phase(phase):
                order = part[1] + tuple(qubit for qubit in qubits if qubit not in part[1])
                conjugation = Conjugation("conjugation", len(order), _within(done[-3:], order))
                done[-3:] = [(conjugation, order)]
    return done


def _with_runs(parts: list[Part]) -> Iterator[Part]:
    run: list[Part] = []
    touched: set[int] = set()
    for part, qubits in parts:
        # A swap is free, as a state vector only renames its wires.
        small = len(qubits) <= _SMALL and part.name != "swap" and getattr(part, "times", 1) == 1
        if not small or len(touched.union(qubits)) > _RUN_QUBITS:
            yield from _as_one(run, touched)
            run, touched = [], set()
        if small:
            run.append((part, qubits))
            touched.update(qubits)
        else:
            yield part, qubits
    yield from _as_one(run, touched)


def _as_one(run: list[Part], touched: set[int]) -> list[Part]:
    if len(run) < 2:
        return run
    order = tuple(sorted(touched))
    return [(compose("run", len(order), _within(run, order)), order)]


def _within(parts: list[Part], order: tuple[int, ...]) -> tuple[Part, ...]:
    return tuple([(part, tuple(map(order.index, qubits))) for part, qubits in parts])
