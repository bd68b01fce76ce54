"""The state after a list of steps, to verify synthesised gates and for exact reference values.

A state is held as a factor: a matrix A with ρ = A A†. Its rounding errors stay near 1e-16, where
those of √ρ would be near 1e-8 for a rank-deficient ρ.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from qfid.simulation.application import apply_cx_in_place, apply_to_qubits, by_qubit, to_front
from qfid.simulation.steps import Step, kraus_operators


def evolve(factor: np.ndarray, steps: Iterable[Step]) -> np.ndarray:
    """The factor after the steps. Unitary steps act on each column and keep their number."""
    factor = np.array(factor, dtype=complex, order="C")
    for step in steps:
        name, qubits, data = step
        if name == "u":
            factor = np.ascontiguousarray(apply_to_qubits(data, factor, qubits))
        elif name == "cx":
            apply_cx_in_place(factor, *qubits)
        elif name == "phase":
            factor *= np.exp(1j * data)
        else:
            branches = [apply_to_qubits(kraus, factor, qubits) for kraus in kraus_operators(step)]
            factor = np.ascontiguousarray(_narrowed(np.hstack(branches)))
    return factor


def partial_trace(factor: np.ndarray, system: Sequence[int]) -> np.ndarray:
    """A factor of the reduced state on `system`, least significant qubit first."""
    tensor, axes = by_qubit(factor, system)
    wide = to_front(tensor, axes).reshape(2 ** len(system), -1)
    return _narrowed(wide)


def _narrowed(factor: np.ndarray) -> np.ndarray:
    """A factor of the same state with no more columns than rows."""
    rows, columns = factor.shape
    if columns <= rows:
        return factor
    triangle = np.linalg.qr(factor.T, mode="r")
    return np.asarray(triangle).T
