"""The gates that a program may use without defining them, as each SDK means them."""

import re
from collections.abc import Callable
from math import pi
from typing import Any, NamedTuple

from qiskit import qasm2
from qiskit.circuit import Gate
from qiskit.circuit import library as g

from qfid.formats.qasm.blocks import Block


class Builtin(NamedTuple):
    """`build` makes a block, or one of Qiskit's gates, from the angles."""

    angles: int
    qubits: int
    build: Callable[..., Any]


Library = dict[str, Builtin]


def _phased(gate: Gate, phase: float) -> Block:
    return Block([(gate, range(gate.num_qubits))], phase)


def _product(*gates: Gate) -> Block:
    return Block([(gate, range(gate.num_qubits)) for gate in gates])


def _between(outer: list[tuple[Gate, list[int]]], gate: Gate) -> Block:
    """A two-qubit gate after the outer gates, and before their inverses."""
    return Block([*outer, (gate, [0, 1]), *((each.inverse(), on) for each, on in outer)])


def _phase_on(bits: str) -> Builtin:
    flips = [(g.XGate(), [qubit]) for qubit, bit in enumerate(bits) if bit == "0"]
    return Builtin(1, 2, lambda angle: _between(flips, g.CPhaseGate(angle)))


def _phased_swap(angle: float) -> Block:
    return Block([(g.SwapGate(), [0, 1]), (g.RZZGate(angle), [0, 1])], angle / 2)


def _molmer_sorensen(first: float, second: float, angle: float = pi / 2) -> Block:
    return _between([(g.RZGate(-first), [0]), (g.RZGate(-second), [1])], g.RXXGate(angle))


def _renamed(**names: str) -> Library:
    return {new: _QISKIT[old] for new, old in names.items()}


_QISKIT: Library = {
    name: Builtin(len(gate.params), gate.num_qubits, gate.base_class)
    for name, gate in g.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
} | {
    gate.name: Builtin(gate.num_params, gate.num_qubits, gate.constructor)
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
}
_IDLE = Builtin(1, 1, lambda _: Block([]))

_VERSION_2 = {
    **_QISKIT,
    **_renamed(U="u", CX="cx"),
    **dict.fromkeys(["u0", "delay"], _IDLE),
    "gphase": Builtin(1, 0, lambda angle: Block([], angle)),
}

# The specification's U, u2 and u3 differ from Qiskit's by phases, which a control makes visible.
_VERSION_3 = {
    **_VERSION_2,
    **_renamed(phase="p", cphase="cp"),
    "U": Builtin(3, 1, lambda a, b, c: _phased(g.UGate(a, b, c), a / 2)),
    "u2": Builtin(2, 1, lambda b, c: _phased(g.UGate(pi / 2, b, c), -(b + c) / 2)),
    "u3": Builtin(3, 1, lambda a, b, c: _phased(g.UGate(a, b, c), -(b + c) / 2)),
}

_QUANTINUUM = {
    **_renamed(Rz="rz", U1q="r", RZZ="rzz"),
    "ZZ": Builtin(0, 2, lambda: g.RZZGate(pi / 2)),
    "Rxxyyzz": Builtin(3, 2, lambda x, y, z: _product(g.RXXGate(x), g.RYYGate(y), g.RZZGate(z))),
    "sleep": _IDLE,
    **{
        f"{hint}{size}": Builtin(0, size, lambda: Block([]))
        for hint in ("order", "group")  # Hints to the compiler.
        for size in range(2, 21)
    },
}

_BRAKET = {
    **_renamed(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", prx="r"),
    **_renamed(cnot="cx", ccnot="ccx", cv="csx", cphaseshift="cp", xx="rxx", yy="ryy", zz="rzz"),
    **{f"cphaseshift{bits}": _phase_on(bits) for bits in ("00", "01", "10")},
    "xy": Builtin(1, 2, lambda angle: g.XXPlusYYGate(-angle)),
    "pswap": Builtin(1, 2, _phased_swap),
    "gpi": Builtin(1, 1, lambda angle: _phased(g.RGate(pi, angle), pi / 2)),
    "gpi2": Builtin(1, 1, lambda angle: g.RGate(pi / 2, angle)),
    "ms": Builtin(3, 2, _molmer_sorensen),
}


# Stim writes these in feedback and in products of Paulis, and forgets to define them.
_STIM = {
    **_renamed(X="x", Y="y", Z="z"),
    "hyz": Builtin(0, 1, lambda: g.UGate(pi / 2, pi / 2, pi / 2)),
}

INCLUDES: dict[str, Library] = {
    "qelib1.inc": {},
    "stdgates.inc": {},
    "hqslib1.inc": _QUANTINUUM,
    "hqslib1_dev.inc": _QUANTINUUM,
}


def is_from_braket(text: str) -> bool:
    """Braket includes and defines nothing, and ends with a pragma or by measuring into `b`."""
    marks = r"pragma\s++braket\b|\bbit\[\d++\] b;|\bcnot\b"
    return not re.search(r"\b(?:include|gate)\b", text) and bool(re.search(marks, text))


def library_for(text: str, version: int) -> Library:
    """The gates of a program, before its includes."""
    if version == 2:
        return _VERSION_2 | _STIM
    if is_from_braket(text):  # Its U has no phase of its own.
        return _VERSION_3 | _BRAKET | _renamed(U="u")
    return _VERSION_3 | (_STIM if "include" in text else _BRAKET)
