"""Classical conditions, as the patterns of bits that satisfy them."""

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, Instruction
from qiskit.circuit.classical import expr, types

from qfid import limits
from qfid.errors import InputError
from qfid.messages import check_limit

Pattern = dict[Clbit, bool]
"""The values that some bits must have."""

_BINARY: dict[str, Callable[[int, int], int]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}


class Conditional(Instruction):
    """Runs `body` if the bits match one of the disjoint patterns; with `negated`, if none.

    It acts on the body's qubits, and on `bits`: the body's, and then the others that it reads.
    """

    def __init__(self, body: QuantumCircuit, matches: list[Pattern], *, negated: bool) -> None:
        self.body = body
        self.patterns = matches
        self.negated = negated
        self.bits = _distinct(itertools.chain(body.clbits, *matches))
        super().__init__("qfid_conditional", body.num_qubits, len(self.bits), params=[])


def patterns(target: Clbit | ClassicalRegister | expr.Expr, values: Iterable[int]) -> list[Pattern]:
    """The disjoint assignments of bits for which `target` takes one of the values."""
    wanted = sorted({int(value) for value in values})
    if isinstance(target, expr.Expr):
        return _satisfying(target, wanted)
    bits = _bits_of(target)
    return [_in_binary(value, bits) for value in wanted if 0 <= value < 2 ** len(bits)]


def _in_binary(value: int, bits: list[Clbit]) -> Pattern:
    return {bit: bool((value >> place) & 1) for place, bit in enumerate(bits)}


def _satisfying(expression: expr.Expr, wanted: list[int]) -> list[Pattern]:
    """The rows of the expression's truth table in which it takes a wanted value."""
    variables = expr.iter_vars(expression)
    bits = _distinct(bit for variable in variables for bit in _bits_of(variable.var))
    remedy = "compare a register with one number instead"
    check_limit(len(bits), limits.MAX_CONDITION_BITS, "bits in a classical expression", remedy)
    found = []
    for row in itertools.product((False, True), repeat=len(bits)):
        pattern = dict(zip(bits, row, strict=True))
        if _evaluate(expression, pattern) in wanted:
            found.append(pattern)
    return found


def _distinct(bits: Iterable[Clbit]) -> list[Clbit]:
    return list(dict.fromkeys(bits))


def _bits_of(target: Any) -> list[Clbit]:
    if isinstance(target, Clbit):
        return [target]
    if isinstance(target, ClassicalRegister):
        return list(target)
    raise InputError("a condition reads a classical variable; make it depend on measured bits")


def _evaluate(node: expr.Expr, bits: Mapping[Clbit, bool]) -> int:
    """The value of an expression when the bits have those values."""
    if isinstance(node.type, types.Bool | types.Uint):
        is_boolean = isinstance(node.type, types.Bool)
        mask = 1 if is_boolean else 2**node.type.width - 1
        if isinstance(node, expr.Var):
            return sum(bits[bit] << place for place, bit in enumerate(_bits_of(node.var)))
        if isinstance(node, expr.Value):
            return int(node.value)
        if isinstance(node, expr.Cast):
            value = _evaluate(node.operand, bits)
            return int(value != 0) if is_boolean else value & mask
        if isinstance(node, expr.Index):
            value = _evaluate(node.target, bits)
            place = _evaluate(node.index, bits)
            return (value >> place) & 1
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return ~_evaluate(node.operand, bits) & mask
        if isinstance(node, expr.Binary) and node.op.name in _BINARY:
            left = _evaluate(node.left, bits)
            right = _evaluate(node.right, bits)
            return int(_BINARY[node.op.name](left, right))
    raise InputError("a condition uses arithmetic; write it with comparisons and logic on bits")
