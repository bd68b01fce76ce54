"""Circuits in OpenQASM 2, OpenQASM 3 and QPY."""

import io

from qiskit import QuantumCircuit

from qfid.compiler.size import check_size
from qfid.errors import InputError
from qfid.formats.isolation import isolated
from qfid.messages import parsing


def read_qasm(text: str) -> tuple[QuantumCircuit, list[str]]:
    """The circuit of an OpenQASM program, and notices of how it was read."""
    from qfid.formats.qasm import read_program  # Slow to import.

    return read_program(text)


def read_qpy(data: bytes) -> tuple[QuantumCircuit, list[str]]:
    """The circuit of a QPY file, which a child process first reads and writes afresh."""
    from qiskit import qpy

    if b"State Preparation Dg" in data:
        raise InputError(
            "Qiskit reads the inverse of a StatePreparation back from QPY as the forward gate; "
            "save circuit.decompose() instead"
        )
    rewritten, notices = isolated(_rewrite_qpy, data, "a QPY file")
    with parsing("a QPY file"):
        circuits = qpy.load(io.BytesIO(rewritten))
    return circuits[0], notices


def _rewrite_qpy(data: bytes) -> tuple[bytes, list[str]]:
    from qiskit import qpy

    circuits = qpy.load(io.BytesIO(data))
    if len(circuits) != 1:
        raise InputError(f"the file holds {len(circuits)} circuits; save one to a file")
    check_size(circuits[0])
    file = io.BytesIO()
    qpy.dump(circuits[0], file)
    return file.getvalue(), []
