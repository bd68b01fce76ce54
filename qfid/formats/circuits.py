"""Circuits in OpenQASM 2, OpenQASM 3 and QPY."""

import dataclasses
import io
import re

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import IGate

from qfid import limits
from qfid.compiler.size import check_gates, check_size, check_width
from qfid.errors import InputError
from qfid.formats.isolation import isolated
from qfid.messages import check_limit, parsing, plain

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_WHOLE_REGISTER = re.compile(r"\b([A-Za-z_]\w*+)\s*+[,;]")
_CONDITION_COST = 25  # In gates, for the memory that it takes.


def read_qasm(text: str) -> tuple[QuantumCircuit, list[str]]:
    # The checks and the parser must see the same program. Line numbers are kept.
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    if not text.strip():
        raise InputError("the file holds no OpenQASM statements")
    stated = re.search(r"\bOPENQASM\s++(\d)", text)
    version = int(stated[1]) if stated else 2 if re.search(r"\bqreg\b", text) else 3
    if version not in (2, 3):
        raise InputError(f"the file declares OpenQASM {version}; qfid reads versions 2 and 3")
    library = "qelib1.inc" if version == 2 else "stdgates.inc"
    for include in re.finditer(r"""\binclude\b\s*+["']?([^"';\n]*+)""", text):
        if include[1] != library:
            raise InputError(
                f"line {_line(include)}: qfid opens no file that a "
                f"circuit includes ('{plain(include[1])}'), and OpenQASM {version} has only "
                f"{library} built in; paste the definitions in"
            )
    check_gates(text.count(";"))
    for statement in re.finditer(r"[^;]++", text):  # The parsers recurse on expressions.
        if statement.end() - statement.start() > limits.MAX_OPERATORS:
            operators = sum(map(statement[0].count, "+-*/^("))
            check_limit(operators, limits.MAX_OPERATORS, "operators in a statement", "simplify it")
    defined = re.findall(r"\bgate\s++(\w++)", text)
    check_limit(len(defined), limits.MAX_DEFINITIONS, "gate definitions", "save the circuit as QPY")
    with parsing(f"OpenQASM {version}"):
        if version == 2:
            return _parse_qasm2(text, set(defined)), []
        from qfid.formats.qasm3 import parse_qasm3  # Its parser is slow to import.

        physical = ["its qubits are a device's ($0, $1, …), and system counts them so"]
        return parse_qasm3(text), physical if "$" in text else []


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _parse_qasm2(text: str, defined: set[str]) -> QuantumCircuit:
    _check_qasm2(text)
    if reset := re.search(r"\{[^{}]{0,10000}?\breset\b", text):
        raise InputError(
            f"line {_line(reset)}: OpenQASM 2 allows no reset in a gate, though Qiskit writes one "
            "for `initialize`; use `prepare_state` instead, or save the circuit as QPY"
        )
    # Qiskit writes these gates without defining them, but a file's own definition must win.
    # Its `u0(n)` idles for n cycles, and would be expanded into as many gates.
    known = [
        dataclasses.replace(gate, constructor=lambda _: IGate()) if gate.name == "u0" else gate
        for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if gate.name not in defined
    ]
    functions = qasm2.LEGACY_CUSTOM_CLASSICAL
    return qasm2.loads(text, include_path=(), custom_instructions=known, custom_classical=functions)


def _check_qasm2(text: str) -> None:
    """Refuse the registers, and the statements on whole registers, that Qiskit would build."""
    sizes: dict[str, float] = {}
    totals = {}
    for keyword, kind in [("qreg", "qubits"), ("creg", "classical bits")]:
        registers = re.findall(rf"\b{keyword}\s++(\w++)\s*+\[\s*+(\d++)", text)
        sizes |= {name: float(size) for name, size in registers}
        totals[keyword] = sum(float(size) for _, size in registers)
        check_width(totals[keyword], kind)
    if long := re.search(r"(?:\[|OPENQASM)[\s.\d]{0,40}?\d{19}", text):  # Qiskit would panic.
        raise InputError(f"line {_line(long)}: an index or version number is far too large")

    def repeats(statements: str) -> float:
        return sum(sizes.get(name[1], 0) for name in _WHOLE_REGISTER.finditer(statements))

    text = re.sub(r"\{[^{}]*+\}|\bgate\b[^{;]*+", "", text)
    gates = repeats(text) + totals["qreg"] * len(re.findall(r"\bbarrier\s*+;", text))
    # Each conditional gate becomes a circuit of its own, holding the whole classical register.
    for condition in re.finditer(r"\bif\s*+\(\s*+(\w++)[^;]*+;?", text):
        gates += (_CONDITION_COST + sizes.get(condition[1], 0) / 8) * max(repeats(condition[0]), 1)
    check_gates(gates)


def read_qpy(data: bytes) -> tuple[QuantumCircuit, list[str]]:
    from qiskit import qpy

    if b"State Preparation Dg" in data:
        raise InputError(
            "Qiskit reads the inverse of a StatePreparation back from QPY as the forward gate; "
            "save circuit.decompose() instead"
        )
    rewritten, notices = isolated(_rewrite_qpy, data, "a QPY file")
    with parsing("a QPY file"):
        return qpy.load(io.BytesIO(rewritten))[0], notices


def _rewrite_qpy(data: bytes) -> tuple[bytes, list[str]]:
    from qiskit import qpy

    circuits = qpy.load(io.BytesIO(data))
    if len(circuits) != 1:
        raise InputError(f"the file holds {len(circuits)} circuits; save one to a file")
    check_size(circuits[0])
    file = io.BytesIO()
    qpy.dump(circuits[0], file)
    return file.getvalue(), []
