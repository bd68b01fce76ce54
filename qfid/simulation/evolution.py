"""Classical simulation, to verify synthesised gates and for the exact reference values.

A state is held as a factor: a matrix A with ρ = A A†. Its rounding errors stay near 1e-16, where
those of √ρ would be near 1e-8 for a rank-deficient ρ.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from qfid.simulation.steps import Step

_FIXED = {
    "reset": np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]]),
    "cx": np.eye(4)[None, [0, 3, 2, 1]],
}


def kraus_operators(step: Step) -> np.ndarray:
    """Of any step but a phase. A gate has one."""
    if step.name in _FIXED:
        return _FIXED[step.name]
    return np.asarray(step.data[None] if step.name == "u" else step.data)


def evolve(factor: np.ndarray, steps: Iterable[Step]) -> np.ndarray:
    """The factor after the steps. Unitary steps act on each column and keep their number."""
    factor = np.array(factor, dtype=complex, order="C")
    for step in steps:
        name, qubits, data = step
        if name == "u":
            factor = _one_qubit_gate(factor, data, *qubits)
        elif name == "cx":
            _cx_in_place(factor, *qubits)
        elif name == "phase":
            factor *= np.exp(1j * data)
        else:
            branches = [_operator(factor, operator, qubits) for operator in kraus_operators(step)]
            factor = np.ascontiguousarray(narrowed(np.hstack(branches)))
    return factor


def _one_qubit_gate(factor: np.ndarray, matrix: np.ndarray, qubit: int) -> np.ndarray:
    pairs = factor.reshape(-1, 2, factor.shape[1] << qubit)
    if pairs.shape[2] > 16:
        return (matrix @ pairs).reshape(factor.shape)
    # A long stack of tiny products is slow; make it one large product.
    product = matrix @ pairs.transpose(1, 0, 2).reshape(2, -1)
    pairs[:] = product.reshape(2, len(pairs), -1).transpose(1, 0, 2)
    return factor


def _cx_in_place(factor: np.ndarray, control: int, target: int) -> None:
    low, high = sorted((control, target))
    view = factor.reshape(-1, 2, 1 << (high - low - 1), 2, factor.shape[1] << low)
    if control == high:
        view[:, 1] = view[:, 1, :, ::-1]
    else:
        view[:, :, :, 1] = view[:, ::-1, :, 1]


def _operator(factor: np.ndarray, operator: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    tensor, axes = _gathered(factor, qubits)
    product = (operator @ tensor.reshape(len(operator), -1)).reshape(tensor.shape)
    return np.moveaxis(product, range(len(axes)), axes).reshape(factor.shape)


def _gathered(factor: np.ndarray, qubits: Sequence[int]) -> tuple[np.ndarray, list[int]]:
    """The factor with an axis for each qubit and `qubits` in front, and where those came from."""
    width = len(factor).bit_length() - 1
    axes = [width - 1 - qubit for qubit in reversed(qubits)]
    return np.moveaxis(factor.reshape((2,) * width + (-1,)), axes, range(len(axes))), axes


def narrowed(factor: np.ndarray) -> np.ndarray:
    """A factor of the same state with no more columns than rows."""
    if factor.shape[1] <= len(factor):
        return factor
    return np.asarray(np.linalg.qr(factor.T, mode="r")).T


def partial_trace(factor: np.ndarray, system: Sequence[int]) -> np.ndarray:
    """A factor of the reduced state on `system`, least significant qubit first."""
    tensor, _ = _gathered(factor, system)
    return narrowed(tensor.reshape(2 ** len(system), -1))
