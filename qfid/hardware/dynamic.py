"""Dynamic circuits: those that measure before their end, and may act on what they read."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, CircuitInstruction, Clbit, ForLoopOp, IfElseOp
from qiskit.circuit.classical import expr, types

from qfid.compiler.conditions import Conditional, Pattern, patterns
from qfid.errors import InputError
from qfid.hardware.instructions import Qubits, steps
from qfid.messages import counted, plain

Postselect = Mapping[int, int]
"""By the index of a classical bit, the value with which it must end for a shot to be kept."""

Formula = int | list[Any]
"""A condition as plain data: the index of a bit, or a connective followed by its operands."""

AddStep = Callable[[CircuitInstruction, Qubits, Sequence[int]], None]
"""Appends what an instruction becomes, given the indices of its qubits and its bits."""

_CONNECTIVES = {"and": expr.logic_and, "or": expr.logic_or, "xor": expr.bit_xor}


def is_dynamic(circuit: QuantumCircuit) -> bool:
    """Whether any of its instructions writes or reads a classical bit."""
    return bool(circuit.num_clbits) and any(step.clbits for step in circuit.data)


def checked_postselect(postselect: Any, circuit: QuantumCircuit) -> dict[int, int]:
    """A user's `postselect`, by the index of each bit. None stands for no post-selection."""
    if postselect is None:
        return {}
    if not isinstance(postselect, Mapping):
        raise InputError("postselect must map classical bits to their values, as in {0: 1}")
    indices = {bit: index for index, bit in enumerate(circuit.clbits)}
    checked: dict[int, int] = {}
    for bit, value in postselect.items():
        index = indices.get(bit) if isinstance(bit, Clbit) else bit
        if not isinstance(index, Integral) or int(index) not in range(circuit.num_clbits):
            raise InputError(
                f"postselect names the bit {plain(repr(bit))}, and the circuit has "
                f"{counted(circuit.num_clbits, 'classical bit')}"
            )
        if value not in (0, 1) or int(index) in checked:
            raise InputError(f"postselect must give bit {index} one value, which is 0 or 1")
        checked[int(index)] = int(value)
    return checked


def without_final_measurements(
    circuit: QuantumCircuit, postselect: Postselect, system: Collection[int]
) -> QuantumCircuit:
    """A copy of the circuit, in which the only final measurements are those of `postselect`."""
    opened = _with_measurements_in_view(circuit)
    final = final_measurements(opened)
    bare = circuit.copy_empty_like()
    for place, (step, qubits) in enumerate(steps(opened)):
        if place in final:
            bit = opened.find_bit(step.clbits[0]).index
            if bit not in postselect:
                continue
            if qubits[0] in system:
                raise InputError(
                    f"the post-selected bit {bit} is the final measurement of a qubit of the "
                    "system; name the other qubits with system=[...]"
                )
        bare._append(step)
    _check_written(bare, postselect)
    return bare


def final_measurements(circuit: QuantumCircuit) -> set[int]:
    """The places of the measurements after which nothing uses their qubit or their bit."""
    final = set()
    used_later: set[Any] = set()
    for place in reversed(range(len(circuit))):
        step = circuit.data[place]
        wires = (*step.qubits, *step.clbits)
        if step.name == "measure" and used_later.isdisjoint(wires):
            final.add(place)
        elif step.name != "barrier":
            used_later.update(wires)
    return final


def rewrite(
    circuit: QuantumCircuit,
    into: QuantumCircuit,
    add: AddStep,
    *,
    qubits: Sequence[int] | Mapping[int, int] | None = None,
    bits: Sequence[int] | None = None,
) -> None:
    """Rebuild the circuit's `if` blocks in `into`, and have `add` append each other instruction.

    Loops are unrolled, and conditions then name single bits and no register. `qubits` and `bits`
    give the place in `into` of each of the circuit's own.
    """
    qubits = range(circuit.num_qubits) if qubits is None else qubits
    bits = range(circuit.num_clbits) if bits is None else bits
    bit_places = dict(zip(circuit.clbits, bits, strict=True))
    for step, indices in steps(circuit):
        own_qubits = tuple(qubits[index] for index in indices)
        own_bits = [bit_places[bit] for bit in step.clbits]
        operation = step.operation
        if isinstance(operation, IfElseOp):
            condition = condition_of(formula_of(operation.condition, bit_places), into)
            with into.if_test(condition) as otherwise:
                rewrite(operation.blocks[0], into, add, qubits=own_qubits, bits=own_bits)
            for block in operation.blocks[1:]:
                with otherwise:
                    rewrite(block, into, add, qubits=own_qubits, bits=own_bits)
        elif isinstance(operation, Conditional):  # an `if` from an OpenQASM file
            places = dict(zip(operation.bits, own_bits, strict=True))
            formula = _formula_of_patterns(operation.patterns, places)
            if operation.negated:
                formula = ["not", formula]
            with into.if_test(condition_of(formula, into)):
                body_bits = own_bits[: operation.body.num_clbits]
                rewrite(operation.body, into, add, qubits=own_qubits, bits=body_bits)
        elif step.is_control_flow() or (step.clbits and step.name != "measure"):
            for part in parts_of(step):
                rewrite(part, into, add, qubits=own_qubits, bits=own_bits)
        else:
            add(step, own_qubits, own_bits)


def append_dynamic(
    circuit: QuantumCircuit,
    into: QuantumCircuit,
    *,
    qubits: Sequence[int] | Mapping[int, int] | None = None,
    first_bit: int = 0,
) -> None:
    """Append a circuit on these qubits. Qiskit's `compose` misplaces nested conditions."""

    def add(step: CircuitInstruction, own_qubits: Qubits, own_bits: Sequence[int]) -> None:
        into.append(step.operation, own_qubits, own_bits)

    bits = range(first_bit, first_bit + circuit.num_clbits)
    rewrite(circuit, into, add, qubits=qubits, bits=bits)


def formula_of(condition: Any, places: Mapping[Clbit, int]) -> Formula:
    """The formula of an `if`'s condition. `places` gives the index of each bit."""
    if isinstance(condition, tuple):
        target, value = condition
        return _formula_of_patterns(patterns(target, [value]), places)
    if isinstance(condition, expr.Var) and isinstance(condition.var, Clbit):
        return places[condition.var]
    if isinstance(condition, expr.Unary) and condition.operand.type == types.Bool():
        return ["not", formula_of(condition.operand, places)]
    if isinstance(condition, expr.Binary) and condition.left.type == types.Bool():
        _, _, connective = condition.op.name.lower().partition("_")
        if connective in _CONNECTIVES:
            left = formula_of(condition.left, places)
            right = formula_of(condition.right, places)
            return [connective, left, right]
    return _formula_of_patterns(patterns(condition, [1]), places)


def formula_of_values(values: Mapping[int, int]) -> Formula:
    """The formula which says that these bits have these values."""
    literals = [bit if value else ["not", bit] for bit, value in values.items()]
    return literals[0] if len(literals) == 1 else ["and", *literals]


def condition_of(formula: Formula, circuit: QuantumCircuit) -> Any:
    """The condition on the circuit's bits, in the form that most backends take."""
    match formula:
        case int(bit):
            return circuit.clbits[bit], True
        case ["not", int(bit)]:
            return circuit.clbits[bit], False
    return _expression(formula, circuit)


def _expression(formula: Formula, circuit: QuantumCircuit) -> expr.Expr:
    if isinstance(formula, int):
        return expr.lift(circuit.clbits[formula])
    connective, *operands = formula
    parts = [_expression(operand, circuit) for operand in operands]
    if connective == "not":
        return expr.logic_not(*parts)
    return reduce(_CONNECTIVES[connective], parts)


def _formula_of_patterns(ways: list[Pattern], places: Mapping[Clbit, int]) -> Formula:
    """The formula which says that the bits match one of these patterns."""
    if not ways or not ways[0]:
        raise InputError("a condition of the circuit does not depend on its bits; remove it")
    formulas = [formula_of_values({places[bit]: way[bit] for bit in way}) for way in ways]
    return formulas[0] if len(formulas) == 1 else ["or", *formulas]


def parts_of(step: CircuitInstruction) -> list[QuantumCircuit]:
    """The circuits that a loop, a box or a custom instruction runs, one after another."""
    operation = step.operation
    if isinstance(operation, BoxOp):
        return [operation.body]
    if isinstance(operation, ForLoopOp):
        values, variable, body = operation.params
        if variable not in body.parameters:
            return [body] * len(values)
        return [body.assign_parameters({variable: value}) for value in values]
    definition = getattr(operation, "definition", None)
    if definition is None:
        raise InputError(
            f"qfid cannot run the instruction '{plain(step.name)}' as it is; write it with "
            "gates, measure, reset and if_test"
        )
    return [definition]


def _with_measurements_in_view(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy in which the loops and custom instructions that hold bits are written out."""
    opened = circuit.copy_empty_like()
    for step in circuit.data:
        if step.clbits and step.name != "measure":
            alone = circuit.copy_empty_like()
            alone._append(step)
            append_dynamic(alone, opened)
        else:
            opened._append(step)
    return opened


def _check_written(circuit: QuantumCircuit, postselect: Postselect) -> None:
    """Refuse to post-select on a bit that no instruction uses."""
    used = {circuit.find_bit(bit).index for step in circuit.data for bit in step.clbits}
    unused = postselect.keys() - used
    if unused:
        raise InputError(f"postselect names bit {min(unused)}, into which nothing is measured")
