"""State preparation by uniformly controlled rotations (Möttönen et al., quant-ph/0407010).

Every angle is an arctangent of two amplitudes, so the result is exact however small they are.
It is cheap for real, sparse and product states, and twice the best known cost for generic ones.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qfid.simulation.steps import Step

_NEGLIGIBLE = 1e-14


def cascade(vector: np.ndarray) -> list[Step]:
    """Steps that take |0…0⟩ to the unit `vector`, with its global phase."""
    width = len(vector).bit_length() - 1
    steps: list[Step] = []
    for target in range(width):
        low, high = vector[0::2], vector[1::2]
        low_phase, high_phase = _phase(low, fallback=high), _phase(high, fallback=low)
        low, high = (low * np.exp(-1j * low_phase)).real, (high * np.exp(-1j * high_phase)).real
        length = np.hypot(low, high)
        reached = length > _NEGLIGIBLE
        controls = list(range(target + 1, width))
        steps[:0] = [
            *_tilt(*_without_idle(2 * np.arctan2(high, low), reached, controls), target),
            *_twist(*_without_idle(high_phase - low_phase, reached, controls), target),
        ]
        vector = length * np.exp(0.5j * (low_phase + high_phase))
    return [Step("phase", (), float(np.angle(vector[0]))), *steps]


def _phase(amplitudes: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Phases modulo π, since a Y rotation supplies signs. Zeros borrow their neighbours'."""
    angles = np.angle(np.where(abs(amplitudes) > _NEGLIGIBLE, amplitudes, fallback))
    return (angles + np.pi / 2) % np.pi - np.pi / 2


def _without_idle(
    angles: np.ndarray, reached: np.ndarray, controls: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Drop each control that changes the angle on no branch that the state reaches."""
    kept = list(controls)
    for position in reversed(range(len(controls))):
        off, on = angles.reshape(-1, 2, 1 << position).transpose(1, 0, 2)
        has_off, has_on = reached.reshape(-1, 2, 1 << position).transpose(1, 0, 2)
        if np.all(abs(off - on)[has_off & has_on] < _NEGLIGIBLE):
            angles, reached = np.where(has_off, off, on).ravel(), (has_off | has_on).ravel()
            del kept[position]
    return angles, kept


def _tilt(angles: np.ndarray, controls: list[int], target: int) -> list[Step]:
    """Y rotations of a target in |0⟩. There X RY(θ) acts as RY(π − θ), which saves the last CX."""
    if not controls:
        return list(_multiplexed(_ry, angles, controls, target))
    off, on = np.split(angles, 2)
    return list(_multiplexed(_ry, np.concatenate([off, np.pi - on]), controls, target))[:-1]


def _twist(angles: np.ndarray, controls: list[int], target: int) -> list[Step]:
    return list(_multiplexed(_rz, angles, controls, target))


def _multiplexed(
    rotation: Callable[[float], np.ndarray], angles: np.ndarray, controls: list[int], target: int
) -> Iterator[Step]:
    """Rotate by `angles[i]` where the controls hold i, walking through a Gray code."""
    for position in range(len(controls)):
        off, on = angles.reshape(-1, 2, 1 << position).transpose(1, 0, 2)
        angles = np.stack([off + on, off - on], axis=1).ravel() / 2
    for index in range(len(angles)):
        yield Step("u", (target,), rotation(angles[index ^ (index >> 1)]))
        if controls:
            changing = (index ^ (index + 1)).bit_length() - 1
            yield Step("cx", (controls[min(changing, len(controls) - 1)], target))


def _ry(angle: float) -> np.ndarray:
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]], dtype=complex)


def _rz(angle: float) -> np.ndarray:
    phase = np.exp(0.5j * angle)
    return np.array([[phase.conjugate(), 0], [0, phase]])
