"""Pragmas. Braket's hold its noise channels and its gates given by a matrix."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli

from qfid.compiler.size import check_channel, check_width
from qfid.errors import InputError
from qfid.formats.qasm.budget import StepBudget
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.expression_parser import ExpressionParser
from qfid.formats.qasm.gate_calls import GateCalls
from qfid.formats.qasm.memory import Wire
from qfid.messages import counted, plain

_WITHOUT_EFFECT = re.compile(r"braket\s++(?:result|verbatim)\b")
_BEFORE_OPERATION = re.compile(r"braket\s++(?:noise\s++|(?=unitary\b))")
_MAY_CHANGE_STATE = re.compile(r"(?i)^braket\b|noise")

_CHANNEL_STEPS = 50
_PROBABILITY_TOLERANCE = 1e-12
_TRACE_TOLERANCE = 1e-6


def follow_pragma(text: str, evaluator: Evaluator, gates: GateCalls, budget: StepBudget) -> None:
    """Apply the operation in a pragma. One that has none is ignored, unless it looks like noise."""
    if _WITHOUT_EFFECT.match(text):
        return
    prefix = _BEFORE_OPERATION.match(text)
    if prefix:
        budget.spend(_CHANNEL_STEPS + len(text))
        _apply_operation(text[prefix.end() :], evaluator, gates)
    elif _MAY_CHANGE_STATE.search(text):
        raise InputError(f"qfid does not know the pragma '{plain(text)}'; remove it")
    else:
        budget.notice("ignored a pragma or annotation, as they do not change the state")


def _apply_operation(text: str, evaluator: Evaluator, gates: GateCalls) -> None:
    """Apply an operation such as `bit_flip(0.1) q[0]`."""
    parser = ExpressionParser(text, version=3)
    name = parser.name()
    arguments = _read_arguments(parser, evaluator)
    wires = _read_wires(parser, evaluator)

    gives_matrices = name in ("unitary", "kraus")
    operators = arguments if gives_matrices else _named_channel(name, arguments)
    dimension = 2 ** len(wires)
    if not wires or operators.shape[1:] != (dimension, dimension):
        raise InputError(f"'{plain(name)}' does not fit {counted(len(wires), 'qubit')}")
    if not _preserves_trace(operators):
        raise InputError("the matrices do not preserve the trace; their K†K must sum to 1")

    if len(operators) == 1:
        operation = UnitaryGate(operators[0], check_input=False)
    else:
        check_channel(len(wires))
        operation = Instruction("kraus", len(wires), num_clbits=0, params=list(operators))
    gates.apply(operation, [[wire] for wire in wires])


def _read_arguments(parser: ExpressionParser, evaluator: Evaluator) -> np.ndarray:
    """The numbers or the matrices in a pair of round brackets."""

    def read_entry() -> object:
        if parser.accept("["):
            return parser.items(read_entry, end="]")
        return complex(evaluator.value(parser.expression()))

    parser.expect("(")
    return np.array(parser.items(read_entry, end=")"), dtype=complex)


def _read_wires(parser: ExpressionParser, evaluator: Evaluator) -> list[Wire]:
    """The qubits at the end of a pragma, least significant first."""
    nodes = parser.items(parser.operand, end="")
    operands = [evaluator.wires(node) for node in nodes]
    check_width(sum(len(operand) for operand in operands))
    wires = list(itertools.chain.from_iterable(operands))
    wires.reverse()  # In Braket's matrices the first qubit is the most significant.
    return wires


def _preserves_trace(operators: np.ndarray) -> bool:
    dimension = operators.shape[2]
    stacked = operators.reshape(-1, dimension)
    if not np.all(abs(stacked) < 2):  # Their product could overflow.
        return False
    total = stacked.conj().T @ stacked
    return np.allclose(total, np.eye(dimension), atol=_TRACE_TOLERANCE)


class _NamedChannel(NamedTuple):
    """How many probabilities a channel takes, and the function that gives its Kraus operators."""

    arguments: int
    kraus: Callable[..., list[np.ndarray]]


def _named_channel(name: str, arguments: np.ndarray) -> np.ndarray:
    """The Kraus operators of one of Braket's channels."""
    if name not in _CHANNELS:
        raise InputError(f"qfid does not know Braket's noise '{plain(name)}'; give it as kraus")
    channel = _CHANNELS[name]
    are_probabilities = (arguments.imag == 0) & (arguments.real >= 0) & (arguments.real <= 1)
    if arguments.shape != (channel.arguments,) or not are_probabilities.all():
        raise InputError(f"'{name}' takes {counted(channel.arguments, 'number')} between 0 and 1")
    return np.array(channel.kraus(*arguments.real), dtype=complex)


def _pauli_errors(labels: Sequence[str], probabilities: Sequence[float]) -> list[np.ndarray]:
    """The Kraus operators that apply each Pauli with its probability, and otherwise nothing."""
    no_error = 1 - sum(probabilities)
    if no_error < -_PROBABILITY_TOLERANCE:
        raise InputError("the probabilities of a channel add up to more than 1")
    identity = Pauli("I" * len(labels[0]))
    operators = [np.sqrt(max(no_error, 0)) * identity.to_matrix()]
    for label, probability in zip(labels, probabilities, strict=True):
        operators.append(np.sqrt(probability) * Pauli(label).to_matrix())
    return operators


def _uniform_errors(letters: str, *, qubits: int) -> _NamedChannel:
    """The channel in which all products of these Paulis, but the identity, are equally likely."""
    products = itertools.product("I" + letters, repeat=qubits)
    labels = ["".join(product) for product in products]
    labels.remove("I" * qubits)

    def kraus(probability: float) -> list[np.ndarray]:
        each = probability / len(labels)
        return _pauli_errors(labels, [each] * len(labels))

    return _NamedChannel(arguments=1, kraus=kraus)


def _pauli_channel(x: float, y: float, z: float) -> list[np.ndarray]:
    return _pauli_errors(["X", "Y", "Z"], [x, y, z])


def _amplitude_damping(gamma: float, probability: float = 1) -> list[np.ndarray]:
    """The Kraus operators of damping towards |0⟩ with this probability, and else towards |1⟩."""
    no_decay = np.sqrt(np.array([[1, 0], [0, 1 - gamma]]))
    decay = np.sqrt(np.array([[0, gamma], [0, 0]]))
    towards_zero = [np.sqrt(probability) * matrix for matrix in (no_decay, decay)]
    towards_one = [np.sqrt(1 - probability) * np.flip(matrix) for matrix in (no_decay, decay)]
    return towards_zero + towards_one


def _phase_damping(gamma: float) -> list[np.ndarray]:
    return [np.sqrt(np.diag([1, 1 - gamma])), np.sqrt(np.diag([0, gamma]))]


_CHANNELS = {
    "bit_flip": _uniform_errors("X", qubits=1),
    "phase_flip": _uniform_errors("Z", qubits=1),
    "depolarizing": _uniform_errors("XYZ", qubits=1),
    "two_qubit_depolarizing": _uniform_errors("XYZ", qubits=2),
    "two_qubit_dephasing": _uniform_errors("Z", qubits=2),
    "pauli_channel": _NamedChannel(arguments=3, kraus=_pauli_channel),
    "amplitude_damping": _NamedChannel(arguments=1, kraus=_amplitude_damping),
    "generalized_amplitude_damping": _NamedChannel(arguments=2, kraus=_amplitude_damping),
    "phase_damping": _NamedChannel(arguments=1, kraus=_phase_damping),
}
