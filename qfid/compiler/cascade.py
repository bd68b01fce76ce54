"""State preparation by uniformly controlled rotations (Möttönen et al., quant-ph/0407010).

Every angle is an arctangent of two amplitudes, so the result is exact however small they are.
It is cheap for real, sparse and product states, and twice the best known cost for generic ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qfid.simulation.steps import Step

_NEGLIGIBLE = 1e-14


class _Multiplexor(NamedTuple):
    """A rotation of `target` by `angles[i]` where the controls hold the number i."""

    angles: np.ndarray
    controls: list[int]
    target: int


def cascade(vector: np.ndarray) -> list[Step]:
    """Steps that take |0…0⟩ to the unit `vector`, with its global phase.

    The qubits are disentangled from the lowest up, so the circuit is built from its end.
    """
    width = len(vector).bit_length() - 1
    steps: list[Step] = []
    for target in range(width):
        zero = vector[0::2]
        one = vector[1::2]
        zero_phase = _phases(zero, fallback=one)
        one_phase = _phases(one, fallback=zero)
        zero = (zero * np.exp(-1j * zero_phase)).real
        one = (one * np.exp(-1j * one_phase)).real
        length = np.hypot(zero, one)

        reached = length > _NEGLIGIBLE
        controls = list(range(target + 1, width))
        about_y = _Multiplexor(2 * np.arctan2(one, zero), controls, target)
        about_z = _Multiplexor(one_phase - zero_phase, controls, target)
        y_steps = _y_rotations_from_zero(_without_idle_controls(about_y, reached))
        z_steps = _rotations(_rz, _without_idle_controls(about_z, reached))
        steps = y_steps + z_steps + steps
        vector = length * np.exp(0.5j * (zero_phase + one_phase))
    return [Step("phase", (), float(np.angle(vector[0]))), *steps]


def _phases(amplitudes: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """The phases modulo π, since a Y rotation supplies signs. A zero takes that of `fallback`."""
    nonzero = np.where(abs(amplitudes) > _NEGLIGIBLE, amplitudes, fallback)
    return (np.angle(nonzero) + np.pi / 2) % np.pi - np.pi / 2


def _by_bit(values: np.ndarray, position: int) -> np.ndarray:
    """The values whose index has a 0 at that position, and those whose index has a 1."""
    return values.reshape(-1, 2, 1 << position).transpose(1, 0, 2)


def _without_idle_controls(multiplexor: _Multiplexor, reached: np.ndarray) -> _Multiplexor:
    """The multiplexor without each control that changes the angle on no branch that is reached."""
    angles = multiplexor.angles
    controls = list(multiplexor.controls)
    for position in reversed(range(len(controls))):
        off, on = _by_bit(angles, position)
        reaches_off, reaches_on = _by_bit(reached, position)
        differences = abs(off - on)[reaches_off & reaches_on]
        if np.all(differences < _NEGLIGIBLE):
            angles = np.where(reaches_off, off, on).ravel()
            reached = (reaches_off | reaches_on).ravel()
            del controls[position]
    return _Multiplexor(angles, controls, multiplexor.target)


def _y_rotations_from_zero(multiplexor: _Multiplexor) -> list[Step]:
    """Y rotations of a target in |0⟩. There X RY(θ) acts as RY(π − θ), which saves the last CX."""
    if not multiplexor.controls:
        return _rotations(_ry, multiplexor)
    off, on = np.split(multiplexor.angles, 2)
    mirrored = multiplexor._replace(angles=np.concatenate([off, np.pi - on]))
    return _rotations(_ry, mirrored)[:-1]


def _rotations(rotation: Callable[[float], np.ndarray], multiplexor: _Multiplexor) -> list[Step]:
    """The steps of a multiplexor, which walk through a Gray code of its controls."""
    angles, controls, target = multiplexor
    for position in range(len(controls)):  # the Walsh–Hadamard transform
        off, on = _by_bit(angles, position)
        angles = np.stack([off + on, off - on], axis=1).ravel() / 2
    steps = []
    for index in range(len(angles)):
        gray_code = index ^ (index >> 1)
        steps.append(Step("u", (target,), rotation(angles[gray_code])))
        if controls:
            changing_bit = (index ^ (index + 1)).bit_length() - 1
            control = controls[min(changing_bit, len(controls) - 1)]  # the code wraps around
            steps.append(Step("cx", (control, target)))
    return steps


def _ry(angle: float) -> np.ndarray:
    cos = np.cos(angle / 2)
    sin = np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]], dtype=complex)


def _rz(angle: float) -> np.ndarray:
    phase = np.exp(0.5j * angle)
    return np.array([[phase.conjugate(), 0], [0, phase]])
