"""Pragmas. Braket's hold its noise channels and its gates given by a matrix."""

import itertools
import re
from collections.abc import Callable

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Pauli

from qfid.compiler.size import check_channel, check_width
from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.expression_parser import ExpressionParser
from qfid.formats.qasm.gates import Gates
from qfid.messages import counted, plain

_CHANNEL_STEPS = 50


def _paulis(labels: list[str], weights: list[float]) -> list[np.ndarray]:
    """Each Pauli operator with its probability, and otherwise nothing."""
    if (rest := 1 - sum(weights)) < -1e-12:
        raise InputError("the probabilities of a channel add up to more than 1")
    terms = zip(["I" * len(labels[0]), *labels], [max(rest, 0), *weights], strict=True)
    return [np.sqrt(weight) * Pauli(label).to_matrix() for label, weight in terms]


def _uniform(letters: str, qubits: int) -> Callable[[float], list[np.ndarray]]:
    labels = ["".join(each) for each in itertools.product("I" + letters, repeat=qubits)][1:]
    return lambda p: _paulis(labels, [p / len(labels)] * len(labels))


def _damping(gamma: float, p: float = 1) -> list[np.ndarray]:
    """Towards |0⟩ with probability p, and otherwise towards |1⟩."""
    down = np.sqrt(np.array([[[1, 0], [0, 1 - gamma]], [[0, gamma], [0, 0]]]))
    return [*np.sqrt(p) * down, *np.sqrt(1 - p) * down[:, ::-1, ::-1]]


# The number of probabilities that each channel takes, and its Kraus operators.
_CHANNELS: dict[str, tuple[int, Callable[..., list[np.ndarray]]]] = {
    "bit_flip": (1, _uniform("X", 1)),
    "phase_flip": (1, _uniform("Z", 1)),
    "depolarizing": (1, _uniform("XYZ", 1)),
    "two_qubit_depolarizing": (1, _uniform("XYZ", 2)),
    "two_qubit_dephasing": (1, _uniform("Z", 2)),
    "pauli_channel": (3, lambda *weights: _paulis(list("XYZ"), list(weights))),
    "amplitude_damping": (1, _damping),
    "generalized_amplitude_damping": (2, _damping),
    "phase_damping": (1, lambda g: list(np.sqrt([np.diag([1, 1 - g]), np.diag([0, g])]))),
}


def follow_pragma(text: str, evaluator: Evaluator, gates: Gates, budget: Budget) -> None:
    if re.match(r"braket\s++(?:result|verbatim)\b", text):
        return
    if not (start := re.match(r"braket\s++(?:noise\s++|(?=unitary\b))", text)):
        if re.search(r"(?i)^braket\b|noise", text):
            raise InputError(f"qfid does not know the pragma '{plain(text)}'; remove it")
        budget.notice("ignored a pragma or annotation, as they do not change the state")
        return
    budget.spend(_CHANNEL_STEPS + len(text))
    parser = ExpressionParser(text[start.end() :], 3)

    def entry() -> object:
        if parser.accept("["):
            return parser.listed(entry, "]")
        return complex(evaluator.value(parser.expression()))

    name = parser.name()
    parser.expect("(")
    arguments = np.array(parser.listed(entry, ")"), dtype=complex)
    # In Braket's matrices the first qubit is the most significant.
    operands = [evaluator.wires(node) for node in parser.listed(parser.operand, "")]
    check_width(sum(map(len, operands)))
    wires = [wire for operand in operands for wire in operand][::-1]
    operators = arguments if name in ("unitary", "kraus") else _channel(name, arguments)
    if operators.shape[1:] != (2 ** len(wires),) * 2 or not wires:
        raise InputError(f"'{plain(name)}' does not fit {counted(len(wires), 'qubit')}")
    stacked = operators.reshape(-1, operators.shape[2])
    bounded = np.all(abs(stacked) < 2)
    if not bounded or not np.allclose(
        stacked.conj().T @ stacked, np.eye(2 ** len(wires)), atol=1e-6
    ):
        raise InputError("the matrices do not preserve the trace; their K†K must sum to 1")
    if len(operators) == 1:
        operation = UnitaryGate(operators[0], check_input=False)
    else:
        check_channel(len(wires))
        operation = Instruction("kraus", len(wires), 0, list(operators))
    gates.apply(operation, [[wire] for wire in wires])


def _channel(name: str, arguments: np.ndarray) -> np.ndarray:
    if name not in _CHANNELS:
        raise InputError(f"qfid does not know Braket's noise '{plain(name)}'; give it as kraus")
    count, operators = _CHANNELS[name]
    if arguments.shape != (count,) or not all(p.imag == 0 and 0 <= p.real <= 1 for p in arguments):
        raise InputError(f"'{name}' takes {counted(count, 'number')} between 0 and 1")
    return np.array(operators(*arguments.real), dtype=complex)
