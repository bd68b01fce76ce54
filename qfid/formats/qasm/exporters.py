"""Faults of Stim's and Cirq's exporters, mended so that a file gives the state that they have.

Stim 1.16 defines eight one-qubit gates wrongly. Up to version 1.7, Cirq compares several measured
bits in reverse order, and puts a condition on only the first gate of an operation.

These quirks are read as the specification says, and not mended:

- Cirq writes an inverted measurement between two `x` gates, so it does not count as final.
- Qiskit writes `k/4` for a loop's named parameter, which is a division of integers. An unnamed
  parameter, or QPY, avoids that. It exports `initialize` only as OpenQASM 2 or QPY.
- Braket's simulator ignores a power of `cnot` or `swap`, and may take the other root of an
  eigenvalue -1.
"""

import re

# Stim defines these gates by the first angles of U, but simulates them with the second.
_MISDEFINED = {
    "cnxyz": ("pi/2, pi/2, pi/2", "pi/2, pi, pi/2"),
    "cxynz": ("pi/2, pi/2, -pi/2", "pi/2, pi, -pi/2"),
    "cznyx": ("pi/2, -pi/2, pi/2", "pi/2, -pi/2, pi"),
    "czyx": ("pi/2, pi/2, pi/2", "pi/2, pi/2, pi"),
    "hnxy": ("pi/2, 0, -pi/2", "pi, 0, -pi/2"),
    "hnxz": ("pi/2, pi/2, 0", "pi/2, pi, 0"),
    "hxy": ("pi/2, 0, pi/2", "pi, 0, pi/2"),
    "sydg": ("pi/2, pi/2, pi/2", "pi/2, pi, pi"),
}

_CIRQ_VERSION = re.compile(r"// Generated from Cirq v([0-9]{1,9})\.([0-9]{1,9})")
_LAST_FAULTY_CIRQ = (1, 7)
# Cirq names an operation in a comment, and then writes its gates up to the next empty line.
_CONDITIONED = re.compile(r"(?m)^//(?>.*?\.with_classical_controls\().*+\n(?:.++\n)*+")
_SUBCIRCUIT = re.compile(r"(?m)^// Operation: \[.*+\n(?:.++\n)*+")
# An `if`, and then its gate with the lines after it that have no `if` of their own.
_IF_AND_MORE = re.compile(r"(?m)^(if \([^()\n]*+\) )(.*+\n(?:(?!if ).++\n)++)")
# The declaration of a register of several bits, in version 2 or in version 3.
_WIDE_REGISTER = re.compile(r"(?m)^(?:creg (\w++)\[(?!1\])|bit\[(?!1\])[0-9]++\] (\w++))")
# A register of outcomes that is compared with a number other than 0.
_COMPARED_REGISTER = re.compile(r"\bm_\w++(?===[1-9])")


def mend_export(text: str) -> tuple[str, list[str]]:
    """The program, changed only where it has a known fault to the letter, and notices."""
    text = _with_single_spaces(text)  # An editor must not hide a fault.
    if _is_from_faulty_cirq(text):
        return _mend_cirq(text)
    return _mend_stim(text)


def _with_single_spaces(text: str) -> str:
    """The text with one space for each run of blanks, and none at the ends of lines."""
    text = text.replace("\t", " ").replace("\xa0", " ")
    while "  " in text:  # Unlike a regular expression, this keeps no list of pieces.
        text = text.replace("  ", " ")
    return text.replace(" \n", "\n").replace("\n ", "\n")


def _is_from_faulty_cirq(text: str) -> bool:
    header = _CIRQ_VERSION.search(text)
    if not header:
        return False
    version = (int(header[1]), int(header[2]))
    return version <= _LAST_FAULTY_CIRQ


def _mend_cirq(text: str) -> tuple[str, list[str]]:
    """A program of Cirq's with its conditions mended, and notices."""
    notices = []
    reordered = _reverse_compared_registers(text)
    if reordered != text:
        notices.append("Cirq exports the bits of a condition in reverse order; read what it means")
    mended = _CONDITIONED.sub(_condition_every_gate, reordered)
    if mended != reordered:
        notices.append(
            "Cirq exports a condition on only the first gate of an operation; read what it means"
        )
    # In a subcircuit, nothing says where one operation ends and the next begins.
    if any(_IF_AND_MORE.search(subcircuit[0]) for subcircuit in _SUBCIRCUIT.finditer(text)):
        notices.append(
            "Cirq may have lost a condition inside a CircuitOperation; export "
            "cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None) to be sure"
        )
    return mended, notices


def _reverse_compared_registers(text: str) -> str:
    """The text with each compared register read backwards.

    Cirq's first measured bit is the most significant, and OpenQASM's the least.
    """
    wide_registers = {creg or bits for creg, bits in _WIDE_REGISTER.findall(text)}

    def reverse(match: re.Match[str]) -> str:
        name = match[0]
        return f"{name}[:-1:]" if name in wide_registers else name

    return _COMPARED_REGISTER.sub(reverse, text)


def _condition_every_gate(operation: re.Match[str]) -> str:
    """The text of one conditioned operation, with braces around all its gates."""
    return _IF_AND_MORE.sub(r"\1{ \2}", operation[0])


def _mend_stim(text: str) -> tuple[str, list[str]]:
    """A program with the faults of Stim's exporter mended, if it has them, and notices."""
    if "creg rec[" in text and not re.search(r"(?<!if \()\bms\b", text):
        text = text.replace("if (ms[", "if (rec[")  # Its feedback misnames its own register.
    mended = []
    for name, (wrong_angles, right_angles) in _MISDEFINED.items():
        wrong = _stim_definition(name, wrong_angles)
        if wrong in text:
            text = text.replace(wrong, _stim_definition(name, right_angles))
            mended.append(name)
    if not mended:
        return text, []
    notice = f"Stim exports a wrong definition of {', '.join(mended)}; used the gate that it means"
    return text, [notice]


def _stim_definition(name: str, angles: str) -> str:
    return f"\ngate {name} q0 {{ U({angles}) q0; }}\n"
