"""The reader of OpenQASM 2 and 3, by their specifications and as SDKs write them.

The parser hands one statement at a time to the interpreter, which runs the classical part of the
program, writes the quantum part into a circuit, and counts its work as it goes.

Qiskit's importer is not used, because it binds a gate's arguments in alphabetical order, drops
some slices and loses the phase of `U`, all without an error.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qfid.compiler.size import check_gates
from qfid.errors import InputError, RefusedError
from qfid.formats.qasm.budget import STEPS_PER_TOKEN, StepBudget
from qfid.formats.qasm.builtin_gates import library_for
from qfid.formats.qasm.exporters import mend_export
from qfid.formats.qasm.interpreter import Interpreter
from qfid.formats.qasm.parser import Parser
from qfid.messages import plain

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)\*/|(?P<unclosed>/\*(?s:.*))")


def read_program(text: str) -> tuple[QuantumCircuit, list[str]]:
    """The circuit of an OpenQASM program, and the notices for its user."""
    text, notices = mend_export(text)
    text = _COMMENT.sub(_blank_comment, text)
    if not text.strip():
        raise InputError("the file holds no OpenQASM statements")
    version = _version_of(text)
    check_gates(text.count(";"))

    budget = StepBudget()
    parser = Parser(text, version)
    interpreter = Interpreter(library_for(text, version), version, budget)
    circuit = _interpret(parser, interpreter, budget)

    if interpreter.builder.is_physical:
        notices.append("its qubits are a device's ($0, $1, …), and system counts them so")
    notices.extend(budget.notices.values())
    return circuit, notices


def _blank_comment(comment: re.Match[str]) -> str:
    """A space and the comment's line ends. An unclosed comment stays, for the parser to refuse."""
    if comment["unclosed"]:
        return comment[0]
    return " " + "\n" * comment[0].count("\n")


def _version_of(text: str) -> int:
    """The version that a program declares, or else the one whose words it uses."""
    declared = re.search(r"\bOPENQASM\s++([0-9]{1,9})", text)
    if not declared:
        has_old_words = re.search(r"\bqreg\b|qelib1", text)
        return 2 if has_old_words and "stdgates" not in text else 3
    version = int(declared[1])
    if version not in (2, 3):
        raise InputError(f"the file declares OpenQASM {version}; qfid reads versions 2 and 3")
    return version


def _interpret(parser: Parser, interpreter: Interpreter, budget: StepBudget) -> QuantumCircuit:
    """Parse and run the statements in turn, and return the circuit that they build."""
    is_running = False

    def current_line() -> int:
        return budget.line if is_running else parser.line

    with _errors_at(current_line, parser.version):
        credited_tokens = 0
        for statement in parser.program():
            budget.credit(STEPS_PER_TOKEN * (parser.count - credited_tokens))
            credited_tokens = parser.count
            is_running = True
            interpreter.run([statement])
            is_running = False
            interpreter.shortcut.follow(parser)
        return interpreter.builder.finish()


@contextmanager
def _errors_at(line: Callable[[], int], version: int) -> Iterator[None]:
    """Report any failure as a refusal or an input error, with the line that it happened on."""
    try:
        yield
    except RefusedError as error:
        raise RefusedError(f"line {line()}: {error}") from None
    except RecursionError:
        reason = "too many levels of nesting; flatten the program"
        raise RefusedError(f"line {line()}: {reason}") from None
    except (ValueError, ArithmeticError, TypeError, QiskitError) as error:
        if isinstance(error, InputError):
            reason = str(error)
        else:
            # Python's own errors are those of arithmetic: a division by zero, a shift of a float.
            reason = f"cannot evaluate: {plain(error, length=200)}"
        message = f"cannot read this as OpenQASM {version}: line {line()}: {reason}"
        raise InputError(message) from error
