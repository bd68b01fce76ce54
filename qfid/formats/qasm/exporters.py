"""Faults of Stim's and Cirq's exporters, mended so that a file gives the state that they have."""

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

_CIRQ = re.compile(r"// Generated from Cirq v([0-9]{1,9})\.([0-9]{1,9})")
_LAST_FAULTY_CIRQ = (1, 7)
# Cirq names an operation in a comment, and then writes its gates up to the next empty line.
_CONDITIONED = re.compile(r"(?m)^//(?>.*?\.with_classical_controls\().*+\n(?:.++\n)*+")
_SUBCIRCUIT = re.compile(r"(?m)^// Operation: \[.*+\n(?:.++\n)*+")
_IF_AND_MORE = re.compile(r"(?m)^(if \([^()\n]*+\) )(.*+\n(?:(?!if ).++\n)++)")
_WIDE_REGISTER = re.compile(r"(?m)^(?:creg (\w++)\[(?!1\])|bit\[(?!1\])[0-9]++\] (\w++))")
_EQUALITY = re.compile(r"\bm_\w++(?===[1-9])")


def mend_export(text: str) -> tuple[str, list[str]]:
    """The program, changed only where it has a known fault to the letter, and notices."""
    text = _with_single_spaces(text)  # An editor must not hide a fault.
    cirq = _CIRQ.search(text)
    if cirq and (int(cirq[1]), int(cirq[2])) <= _LAST_FAULTY_CIRQ:
        return _mend_cirq(text)
    return _mend_stim(text)


def _with_single_spaces(text: str) -> str:
    text = text.replace("\t", " ").replace("\xa0", " ")
    while "  " in text:  # Unlike a regular expression, this keeps no list of pieces.
        text = text.replace("  ", " ")
    return text.replace(" \n", "\n").replace("\n ", "\n")


def _mend_cirq(text: str) -> tuple[str, list[str]]:
    """Cirq's first measured bit is the most significant, and OpenQASM's the least."""
    wide = {old or new for old, new in _WIDE_REGISTER.findall(text)}
    ordered = _EQUALITY.sub(lambda name: name[0] + "[:-1:]" * (name[0] in wide), text)
    whole = _CONDITIONED.sub(lambda gates: _IF_AND_MORE.sub(r"\1{ \2}", gates[0]), ordered)
    faults = {
        "the bits of a condition in reverse order": ordered != text,
        "a condition on only the first gate of an operation": whole != ordered,
    }
    notices = [f"Cirq exports {each}; read what it means" for each in faults if faults[each]]
    # Here nothing says where one operation ends and the next begins.
    if any(_IF_AND_MORE.search(each[0]) for each in _SUBCIRCUIT.finditer(text)):
        notices.append(
            "Cirq may have lost a condition inside a CircuitOperation; export "
            "cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None) to be sure"
        )
    return whole, notices


def _mend_stim(text: str) -> tuple[str, list[str]]:
    if "creg rec[" in text and not re.search(r"(?<!if \()\bms\b", text):
        text = text.replace("if (ms[", "if (rec[")  # Its feedback misnames its own register.
    mended = []
    for name, angles in _MISDEFINED.items():
        wrong, right = (f"\ngate {name} q0 {{ U({each}) q0; }}\n" for each in angles)
        if wrong in text:
            text = text.replace(wrong, right)
            mended.append(name)
    notice = f"Stim exports a wrong definition of {', '.join(mended)}; used the gate that it means"
    return text, [notice] if mended else []
