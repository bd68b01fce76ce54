"""Circuits as OpenQASM 3."""

from qiskit import QuantumCircuit, qasm3

from qfid.errors import InputError


def to_qasm(circuit: QuantumCircuit) -> str:
    """The circuit as an OpenQASM 3 program, with a comment that gives its shots.

    OpenQASM drops global phases. That is harmless, as every control is already written out.
    """
    try:
        # With constants, Qiskit rounds angles: an exponentiation step's would become zero.
        program = qasm3.dumps(circuit, disable_constants=True)
    except qasm3.QASM3ExporterError as error:
        raise InputError(
            "OpenQASM cannot express a noise channel; export to QPY instead"
        ) from error
    return f"{program}// Run for {circuit.metadata['shots']} shots.\n"
