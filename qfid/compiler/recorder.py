"""Collect a circuit's steps, moving measurements and noise onto extra qubits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import CCXGate, CRZGate, CZGate, MCXGate

from qfid.compiler.channels import device_error_parts, dilation, fewest_operators
from qfid.compiler.controls import eigenbasis
from qfid.compiler.size import check_gates, check_width
from qfid.simulation.steps import Step, X, gate_steps, moved

_MANY_ADDED_QUBITS = 16  # Past this many, gates are worth more saving than qubits.


@dataclass
class _DeferredMeasurement:
    """A measurement of `qubit`. Its outcome gets a `holder` qubit once something depends on it."""

    qubit: int
    holder: int | None = None


class Recorder:
    """The steps so far, of a circuit that starts in |0…0⟩.

    A measurement becomes a CX onto a new qubit, and a classical condition becomes a control on
    such qubits. With `unitary`, resets and channels are dilated too.

    Attributes:
        width: The number of qubits, with those that were added.
        steps: What has been recorded.
    """

    def __init__(self, width: int, *, unitary: bool) -> None:
        self.width = width
        self.steps: list[Step] = []
        self._original_width = width
        self._unitary = unitary
        self._zero_qubits = set(range(width))
        self._measurement_in: dict[int, _DeferredMeasurement] = {}  # by classical bit
        self._without_holder: dict[int, _DeferredMeasurement] = {}  # by measured qubit
        self._flag: int | None = None  # the qubit that holds the current condition

    @property
    def final_measurements(self) -> int:
        """The number of measurements on which nothing has depended."""
        return len(self._without_holder)

    def are_zero(self, qubits: Iterable[int]) -> bool:
        """Whether the qubits are known to be in |0⟩."""
        return self._zero_qubits.issuperset(qubits)

    def forget_start(self) -> None:
        """Assume nothing about the state that the steps will act on."""
        self._zero_qubits.clear()

    def apply(self, steps: Iterable[Step]) -> None:
        """Add steps, under the current condition."""
        for step in steps:
            for qubit in step.qubits:
                if qubit in self._without_holder:
                    self._hold(self._without_holder[qubit])
            if self._flag is None:
                self._write([step])
            else:
                self._write(_controlled(step, self._flag))

    def measure(self, qubit: int, bit: int) -> None:
        """Measure a qubit into a classical bit, under the current condition."""
        if self._flag is None:
            self._measurement_in[bit] = self._defer_measurement(qubit)
            return
        holder = self._new_qubit()
        self.apply([Step("cx", (qubit, holder))])
        # Where the condition fails, the bit keeps its value: 0, if it was itself the condition.
        if bit in self._measurement_in:
            old_holder = self._hold(self._measurement_in[bit])
            if old_holder != self._flag:
                self._flip(holder, controls={self._flag: False, old_holder: True})
        self._measurement_in[bit] = _DeferredMeasurement(qubit, holder)

    def reset(self, qubit: int) -> None:
        """Reset a qubit to |0⟩, under the current condition."""
        if qubit in self._zero_qubits:
            return
        if self._flag is not None:
            holder = self._new_qubit()
            self.apply([Step("cx", (qubit, holder)), Step("cx", (holder, qubit))])
            return
        if self._unitary:  # Measure, and flip on the outcome 1.
            holder = self._hold(self._defer_measurement(qubit))
            self.apply([Step("cx", (holder, qubit))])
        else:
            self.apply([Step("reset", (qubit,))])
        self._zero_qubits.add(qubit)

    def channel(self, operators: Sequence[np.ndarray], qubits: Sequence[int]) -> None:
        """Apply a channel, given by its Kraus operators, under the current condition."""
        kraus = fewest_operators(operators, dimension=2 ** len(qubits))
        if len(kraus) > 1 and not self._unitary and self._flag is None:
            self.apply([Step("kraus", tuple(qubits), list(kraus))])
            return
        parts = None
        if self.width - self._original_width >= _MANY_ADDED_QUBITS:
            parts = device_error_parts(kraus)
        if parts is None:
            self._dilate(kraus, qubits)
            return
        for part in parts:
            self._dilate(part.operators, [qubits[index] for index in part.qubits])

    def flag(self, patterns: Iterable[Mapping[int, bool]], *, negated: bool = False) -> int:
        """A qubit that is 1 if the bits now match one of the disjoint patterns.

        With `negated`, it is 1 if they match none. Inside a condition, it is 1 only if that
        condition holds too.
        """
        # The flag is flipped once for each set of controls that is satisfied.
        flips = []
        if negated:
            flips.append(self._current_condition())
        for pattern in patterns:
            controls = self._controls_for(pattern)
            if controls is not None:
                flips.append(controls)
        if len(flips) == 1 and list(flips[0].values()) == [True]:
            (only_control,) = flips[0]
            return only_control
        flag = self._new_qubit()
        for controls in flips:
            self._flip(flag, controls)
        return flag

    @contextmanager
    def when(self, flag: int) -> Iterator[None]:
        """Make what is added inside the block conditional on a qubit from `flag`."""
        outer = self._flag
        self._flag = flag
        yield
        self._flag = outer

    def _current_condition(self) -> dict[int, bool]:
        return {} if self._flag is None else {self._flag: True}

    def _controls_for(self, pattern: Mapping[int, bool]) -> dict[int, bool] | None:
        """The values of qubits for which the bits match the pattern, or None if they cannot."""
        controls = self._current_condition()
        for bit, value in pattern.items():
            if bit not in self._measurement_in:  # Never written, so 0.
                if value:
                    return None
                continue
            holder = self._hold(self._measurement_in[bit])
            if holder in controls and controls[holder] != value:
                return None
            controls[holder] = value
        return controls

    def _defer_measurement(self, qubit: int) -> _DeferredMeasurement:
        """The qubit's measurement. Measuring again, with nothing in between, gives the same one."""
        return self._without_holder.setdefault(qubit, _DeferredMeasurement(qubit))

    def _hold(self, measurement: _DeferredMeasurement) -> int:
        """The qubit that holds the measurement's outcome. It is added if there is none yet."""
        if measurement.holder is None:
            measurement.holder = self._new_qubit()
            del self._without_holder[measurement.qubit]
            self._write([Step("cx", (measurement.qubit, measurement.holder))])
        return measurement.holder

    def _dilate(self, kraus: np.ndarray, qubits: Sequence[int]) -> None:
        dilated = dilation(kraus)
        environment = [self._new_qubit() for _ in range(dilated.environment_qubits)]
        self.apply(moved(dilated.steps, [*qubits, *environment]))

    def _flip(self, target: int, controls: Mapping[int, bool]) -> None:
        """Flip the target where the controls have their values, whatever the condition."""
        if not controls:
            self._write([Step("u", (target,), X)])
            return
        negations = [Step("u", (qubit,), X) for qubit, value in controls.items() if not value]
        toffoli = gate_steps(MCXGate(len(controls)), [*controls, target])
        self._write([*negations, *toffoli, *negations])

    def _new_qubit(self) -> int:
        self.width += 1
        check_width(self.width)
        return self.width - 1

    def _write(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._zero_qubits.difference_update(step.qubits)
            self.steps.append(step)
        check_gates(len(self.steps))


def _controlled(step: Step, flag: int) -> Iterator[Step]:
    """A unitary step under a control, up to a phase on it: a classical flag cannot show one."""
    if step.name == "cx":
        yield from gate_steps(CCXGate(), (flag, *step.qubits))
    elif step.name == "u":
        eigen = eigenbasis(step.data)
        gate = CZGate() if eigen.is_half_turn else CRZGate(np.angle(eigen.second / eigen.first))
        yield Step("u", step.qubits, eigen.basis.conj().T)
        yield from gate_steps(gate, (flag, *step.qubits))
        yield Step("u", step.qubits, eigen.basis)
