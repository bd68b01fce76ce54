"""The gates that a program may use without defining them, as each SDK means them."""

import re
from collections.abc import Callable
from math import pi
from typing import Any, NamedTuple

from qiskit import qasm2
from qiskit.circuit import Gate
from qiskit.circuit import library as gates

from qfid.formats.qasm.blocks import GateBlock, PlacedGate


class GateFactory(NamedTuple):
    """How many angles and qubits a gate takes, and the function that makes it from the angles.

    `build` returns a block, or one of Qiskit's gates.
    """

    angles: int
    qubits: int
    build: Callable[..., Any]


GateLibrary = dict[str, GateFactory]


def _qiskit_gates() -> GateLibrary:
    """Qiskit's standard gates, and those that its OpenQASM 2 exporter takes for granted."""
    library = {}
    for name, gate in gates.get_standard_gate_name_mapping().items():
        if isinstance(gate, Gate) and gate.num_qubits > 0:
            library[name] = GateFactory(
                angles=len(gate.params), qubits=gate.num_qubits, build=gate.base_class
            )
    for legacy in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        library[legacy.name] = GateFactory(
            angles=legacy.num_params, qubits=legacy.num_qubits, build=legacy.constructor
        )
    return library


def _nothing(*angles: float) -> GateBlock:
    return GateBlock([])


def _with_phase(gate: Gate, *, phase: float) -> GateBlock:
    return GateBlock([(gate, range(gate.num_qubits))], phase=phase)


def _conjugated(gate: Gate, *, by: list[PlacedGate]) -> GateBlock:
    """A two-qubit gate, after the commuting gates `by` and before their inverses."""
    inverses = [(outer.inverse(), qubits) for outer, qubits in by]
    return GateBlock([*by, (gate, [0, 1]), *inverses])


_QISKIT = _qiskit_gates()
_IDLE = GateFactory(angles=1, qubits=1, build=_nothing)


def _global_phase(angle: float) -> GateBlock:
    return GateBlock([], phase=angle)


_VERSION_2 = _QISKIT | {
    "U": _QISKIT["u"],
    "CX": _QISKIT["cx"],
    "u0": _IDLE,
    "delay": _IDLE,
    "gphase": GateFactory(angles=1, qubits=0, build=_global_phase),
}


# OpenQASM 3's U, u2 and u3 differ from Qiskit's by phases, which a control makes visible.
def _specified_u(theta: float, phi: float, lam: float) -> GateBlock:
    return _with_phase(gates.UGate(theta, phi, lam), phase=theta / 2)


def _specified_u3(theta: float, phi: float, lam: float) -> GateBlock:
    return _with_phase(gates.UGate(theta, phi, lam), phase=-(phi + lam) / 2)


def _specified_u2(phi: float, lam: float) -> GateBlock:
    return _specified_u3(pi / 2, phi, lam)


_VERSION_3 = _VERSION_2 | {
    "phase": _QISKIT["p"],
    "cphase": _QISKIT["cp"],
    "U": GateFactory(angles=3, qubits=1, build=_specified_u),
    "u2": GateFactory(angles=2, qubits=1, build=_specified_u2),
    "u3": GateFactory(angles=3, qubits=1, build=_specified_u3),
}


def _rxxyyzz(xx: float, yy: float, zz: float) -> GateBlock:
    rotations = [gates.RXXGate(xx), gates.RYYGate(yy), gates.RZZGate(zz)]
    return GateBlock([(rotation, [0, 1]) for rotation in rotations])


def _compiler_hints() -> GateLibrary:
    """Quantinuum's `order2` to `order20` and `group2` to `group20`, which do nothing to a state."""
    library = {}
    for hint in ("order", "group"):
        for size in range(2, 21):
            library[f"{hint}{size}"] = GateFactory(angles=0, qubits=size, build=_nothing)
    return library


_QUANTINUUM = _compiler_hints() | {
    "Rz": _QISKIT["rz"],
    "U1q": _QISKIT["r"],
    "RZZ": _QISKIT["rzz"],
    "ZZ": GateFactory(angles=0, qubits=2, build=lambda: gates.RZZGate(pi / 2)),
    "Rxxyyzz": GateFactory(angles=3, qubits=2, build=_rxxyyzz),
    "sleep": _IDLE,
}


def _phase_on(bits: str) -> GateFactory:
    """The gate that turns the phase of one basis state of two qubits."""
    flips: list[PlacedGate] = []
    for qubit, bit in enumerate(bits):
        if bit == "0":
            flips.append((gates.XGate(), [qubit]))

    def build(angle: float) -> GateBlock:
        return _conjugated(gates.CPhaseGate(angle), by=flips)

    return GateFactory(angles=1, qubits=2, build=build)


def _phased_swap(angle: float) -> GateBlock:
    return GateBlock([(gates.SwapGate(), [0, 1]), (gates.RZZGate(angle), [0, 1])], phase=angle / 2)


def _gpi(angle: float) -> GateBlock:
    return _with_phase(gates.RGate(pi, angle), phase=pi / 2)


def _molmer_sorensen(first_phase: float, second_phase: float, angle: float) -> GateBlock:
    turns: list[PlacedGate] = [
        (gates.RZGate(-first_phase), [0]),
        (gates.RZGate(-second_phase), [1]),
    ]
    return _conjugated(gates.RXXGate(angle), by=turns)


_BRAKET = {
    "i": _QISKIT["id"],
    "si": _QISKIT["sdg"],
    "ti": _QISKIT["tdg"],
    "v": _QISKIT["sx"],
    "vi": _QISKIT["sxdg"],
    "phaseshift": _QISKIT["p"],
    "prx": _QISKIT["r"],
    "cnot": _QISKIT["cx"],
    "ccnot": _QISKIT["ccx"],
    "cv": _QISKIT["csx"],
    "xx": _QISKIT["rxx"],
    "yy": _QISKIT["ryy"],
    "zz": _QISKIT["rzz"],
    "cphaseshift": _QISKIT["cp"],
    "cphaseshift00": _phase_on("00"),
    "cphaseshift01": _phase_on("01"),
    "cphaseshift10": _phase_on("10"),
    "xy": GateFactory(angles=1, qubits=2, build=lambda angle: gates.XXPlusYYGate(-angle)),
    "pswap": GateFactory(angles=1, qubits=2, build=_phased_swap),
    "gpi": GateFactory(angles=1, qubits=1, build=_gpi),
    "gpi2": GateFactory(angles=1, qubits=1, build=lambda angle: gates.RGate(pi / 2, angle)),
    "ms": GateFactory(angles=3, qubits=2, build=_molmer_sorensen),
}

# Stim writes these in feedback and in products of Paulis, and forgets to define them.
_STIM = {
    "X": _QISKIT["x"],
    "Y": _QISKIT["y"],
    "Z": _QISKIT["z"],
    "hyz": GateFactory(angles=0, qubits=1, build=lambda: gates.UGate(pi / 2, pi / 2, pi / 2)),
}

INCLUDES: dict[str, GateLibrary] = {
    "qelib1.inc": {},
    "stdgates.inc": {},
    "hqslib1.inc": _QUANTINUUM,
    "hqslib1_dev.inc": _QUANTINUUM,
}
"""The files that a program may include, each with the gates that it adds."""


def library_for(text: str, version: int) -> GateLibrary:
    """The gates of a program, before its includes."""
    if version == 2:
        return _VERSION_2 | _STIM
    if _is_from_braket(text):
        return _VERSION_3 | _BRAKET | {"U": _QISKIT["u"]}  # Its U has no phase of its own.
    if "include" in text:
        return _VERSION_3 | _STIM
    return _VERSION_3 | _BRAKET


def _is_from_braket(text: str) -> bool:
    """Whether Braket wrote a program.

    Braket includes and defines nothing, and ends with a pragma or by measuring into `b`.
    """
    if re.search(r"\b(?:include|gate)\b", text):
        return False
    return bool(re.search(r"pragma\s++braket\b|\bbit\[\d++\] b;|\bcnot\b", text))
