"""Collect a circuit's steps, moving measurements and noise onto extra qubits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import CCXGate, CRZGate, CZGate, MCXGate

from qfid.compiler.channels import device_error_parts, dilation, fewest_operators
from qfid.compiler.size import check_gates, check_width
from qfid.simulation.steps import Step, X, gate_steps, moved

_MANY_ADDED = 16  # Past this many added qubits, gates are worth more saving than qubits.


@dataclass
class _Outcome:
    """A measurement. It costs a qubit only once something depends on it."""

    qubit: int
    holder: int | None = None


class Recorder:
    """The steps so far, of a circuit that starts in |0…0⟩.

    With `unitary`, resets and channels are dilated too. A measurement becomes a CX onto a new
    qubit, and a classical condition becomes a control on such qubits.
    """

    def __init__(self, width: int, *, unitary: bool) -> None:
        self.width = self._own_width = width
        self.steps: list[Step] = []
        self._unitary = unitary
        self._fresh = set(range(width))
        self._bits: dict[int, _Outcome] = {}
        self._unused: dict[int, _Outcome] = {}
        self._flag: int | None = None

    @property
    def final_measurements(self) -> int:
        """The measurements on which nothing has depended."""
        return len(self._unused)

    def are_zero(self, qubits: Iterable[int]) -> bool:
        return self._fresh.issuperset(qubits)

    def forget_start(self) -> None:
        """Assume nothing about the state that the steps will act on."""
        self._fresh.clear()

    def apply(self, steps: Iterable[Step]) -> None:
        """Add steps, under the current condition."""
        for step in steps:
            for qubit in step.qubits:
                if qubit in self._unused:
                    self._hold(self._unused[qubit])
            self._write([step] if self._flag is None else _controlled(step, self._flag))

    def measure(self, qubit: int, bit: int) -> None:
        if self._flag is None:
            self._bits[bit] = self._unused.setdefault(qubit, _Outcome(qubit))
            return
        holder = self._new_qubit()
        self.apply([Step("cx", (qubit, holder))])
        # Where the condition fails, the bit keeps its value: 0, if it was itself the condition.
        if bit in self._bits and (old := self._hold(self._bits[bit])) != self._flag:
            self._flip(holder, {self._flag: False, old: True})
        self._bits[bit] = _Outcome(qubit, holder)

    def reset(self, qubit: int) -> None:
        if qubit in self._fresh:
            return
        if self._flag is not None:
            holder = self._new_qubit()
            self.apply([Step("cx", (qubit, holder)), Step("cx", (holder, qubit))])
            return
        if self._unitary:  # Measure, and flip on the outcome 1.
            holder = self._hold(self._unused.setdefault(qubit, _Outcome(qubit)))
            self.apply([Step("cx", (holder, qubit))])
        else:
            self.apply([Step("reset", (qubit,))])
        self._fresh.add(qubit)

    def channel(self, operators: Sequence[np.ndarray], qubits: Sequence[int]) -> None:
        """Apply a channel, given by its Kraus operators."""
        kraus = fewest_operators(operators, 2 ** len(qubits))
        if len(kraus) > 1 and not self._unitary and self._flag is None:
            self.apply([Step("kraus", tuple(qubits), list(kraus))])
            return
        if self.width - self._own_width >= _MANY_ADDED and (parts := device_error_parts(kraus)):
            for own_operators, own in parts:
                self._dilate(own_operators, [qubits[index] for index in own])
        else:
            self._dilate(kraus, qubits)

    def _dilate(self, kraus: np.ndarray, qubits: Sequence[int]) -> None:
        steps, extra = dilation(kraus)
        self.apply(moved(steps, [*qubits, *(self._new_qubit() for _ in range(extra))]))

    def flag(self, patterns: Iterable[Mapping[int, bool]], *, negated: bool = False) -> int:
        """A qubit that is 1 if the bits now match one of the disjoint patterns.

        Inside a condition, it is 1 only if that condition holds too.
        """
        outer = {} if self._flag is None else {self._flag: True}
        terms = [outer] if negated else []
        for pattern in patterns:
            controls = dict(outer)
            for bit, value in pattern.items():
                if bit not in self._bits:  # Never written, so 0.
                    if value:
                        break
                elif controls.setdefault(self._hold(self._bits[bit]), value) != value:
                    break
            else:
                terms.append(controls)
        if len(terms) == 1 and list(terms[0].values()) == [True]:
            return next(iter(terms[0]))
        flag = self._new_qubit()
        for controls in terms:
            self._flip(flag, controls)
        return flag

    @contextmanager
    def when(self, flag: int) -> Iterator[None]:
        """Make what is added inside the block conditional on a qubit from `flag`."""
        outer, self._flag = self._flag, flag
        yield
        self._flag = outer

    def _hold(self, outcome: _Outcome) -> int:
        if outcome.holder is None:
            outcome.holder = self._new_qubit()
            del self._unused[outcome.qubit]
            self._write([Step("cx", (outcome.qubit, outcome.holder))])
        return outcome.holder

    def _flip(self, target: int, controls: Mapping[int, bool]) -> None:
        if not controls:
            self._write([Step("u", (target,), X)])
            return
        flips = [Step("u", (qubit,), X) for qubit, value in controls.items() if not value]
        self._write([*flips, *gate_steps(MCXGate(len(controls)), [*controls, target]), *flips])

    def _new_qubit(self) -> int:
        self.width += 1
        check_width(self.width)
        return self.width - 1

    def _write(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._fresh.difference_update(step.qubits)
            self.steps.append(step)
        check_gates(len(self.steps))


def _controlled(step: Step, flag: int) -> Iterator[Step]:
    """A unitary step under a control, up to a phase on it: a classical flag cannot show one."""
    if step.name == "cx":
        yield from gate_steps(CCXGate(), (flag, *step.qubits))
    elif step.name == "u":
        basis, _ = np.linalg.qr(np.linalg.eig(step.data).eigenvectors)
        first, second = (basis.conj().T @ step.data @ basis).diagonal()
        gate = CZGate() if abs(first + second) < 1e-14 else CRZGate(np.angle(second / first))
        yield Step("u", step.qubits, basis.conj().T)
        yield from gate_steps(gate, (flag, *step.qubits))
        yield Step("u", step.qubits, basis)
