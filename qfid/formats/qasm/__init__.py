"""OpenQASM 2 and 3, by their specifications and as SDKs write them.

The parser hands one statement at a time to the interpreter, which runs the classical part of the
program, writes the quantum part into a circuit, and counts its work as it goes.
"""

import re

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qfid.compiler.size import check_gates
from qfid.errors import InputError, RefusedError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.exporters import mend_export
from qfid.formats.qasm.interpreter import Interpreter
from qfid.formats.qasm.library import library_for
from qfid.formats.qasm.parser import Parser
from qfid.messages import plain

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)\*/|(/\*(?s:.*))")


def read_program(text: str) -> tuple[QuantumCircuit, list[str]]:
    text, notices = mend_export(text)
    text = _COMMENT.sub(_blank, text)
    if not text.strip():
        raise InputError("the file holds no OpenQASM statements")
    stated = re.search(r"\bOPENQASM\s++([0-9]{1,9})", text)
    old = re.search(r"\bqreg\b|qelib1", text) and "stdgates" not in text
    version = int(stated[1]) if stated else 2 if old else 3
    if version not in (2, 3):
        raise InputError(f"the file declares OpenQASM {version}; qfid reads versions 2 and 3")
    check_gates(text.count(";"))

    budget, parser = Budget(), Parser(text, version)
    interpreter = Interpreter(library_for(text, version), version, budget)
    parsing, read = True, 0
    try:
        for statement in parser.program():
            budget.spend(2 * (read - parser.count))  # Reading a statement pays for running it once.
            parsing, read = False, parser.count
            interpreter.run([statement])
            parsing = True
            interpreter.shortcut.follow(parser)
        circuit = interpreter.builder.finish()
    except (RefusedError, RecursionError) as error:
        nested = "too many levels of nesting; flatten the program"
        reason: object = error if isinstance(error, RefusedError) else nested
        raise RefusedError(f"line {parser.line if parsing else budget.line}: {reason}") from None
    except (ValueError, ArithmeticError, TypeError, QiskitError) as error:
        # Python's own errors are those of arithmetic: a division by zero, a shift of a float.
        reason = error if isinstance(error, InputError) else f"cannot evaluate: {plain(error, 200)}"
        line = parser.line if parsing else budget.line
        raise InputError(
            f"cannot read this as OpenQASM {version}: line {line}: {reason}"
        ) from error
    if interpreter.builder.is_physical:
        notices.append("its qubits are a device's ($0, $1, …), and system counts them so")
    return circuit, [*notices, *budget.notices.values()]


def _blank(comment: re.Match[str]) -> str:
    """A comment's line ends. One that is never closed stays, for the parser to refuse."""
    return comment[1] or " " + "\n" * comment[0].count("\n")
