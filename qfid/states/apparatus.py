"""States that an apparatus really makes, noise and all. Only their outcomes can be known."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, Self

import numpy as np
from qiskit import QuantumCircuit

from qfid.errors import InputError
from qfid.formats.counts import PauliCounts, read_counts
from qfid.messages import counted, plain
from qfid.states.state import State

_ALIKE = "every shot of {} is an independent copy of one state"
_ALONE = "the qubits of {} are misread independently, and "


class Made(State):
    """A `Prepared` or `Measured` state."""

    spectrum = None
    _assumptions: tuple[str, ...]

    def _classical_factor(self) -> NoReturn:
        raise InputError(
            "the state that an apparatus makes is not known exactly; qfid.estimate gives its "
            "fidelity, and a fitted matrix in result.fitted_states"
        )


class Pinned(Made):
    """A preparation in a device's own gates, on its own qubits: `Prepared`, without the device.

    Attributes:
        system, purifier: The device's qubits that hold the state, and the others in use.
    """

    _site = 0
    _assumptions = (
        _ALIKE,
        _ALONE + "alike in all circuits of a round",
        "the one-qubit gates that choose a basis for {} or calibrate it are exact, as is |0⟩",
    )

    @classmethod
    def _of(cls, circuit: QuantumCircuit, system: Iterable[int], notices: Iterable[str]) -> Self:
        state, system = object.__new__(cls), tuple(system)
        used = {circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits}
        purifier = tuple(sorted(used - set(system)))
        vars(state).update(system=system, purifier=purifier, notices=(*notices,), _circuit=circuit)
        return state

    @property
    def _layout(self) -> tuple[int, ...]:
        return self.system + self.purifier

    def _shares_device(self, other: "Pinned") -> bool:
        return self._site == other._site


class Measured(Made):
    """A state that is known by the counts of its measurements in Pauli bases.

    Attributes:
        counts: By basis and outcome, in Qiskit's order, with 0 for the eigenvalue +1.
        readout_errors: For each qubit, the chances of reading 0 as 1 and 1 as 0; or None.
    """

    counts: PauliCounts
    readout_errors: tuple[tuple[float, float], ...] | None

    def __init__(
        self,
        counts: Any,
        *,
        bit_order: str = "qiskit",
        plus: str = "0",
        shots: int | Mapping[str, int] | None = None,
        readout_errors: float | Sequence[Any] | None = None,
    ) -> None:
        """Shots may differ between the bases, and bases may be missing.

        Args:
            counts: A dictionary such as `{"XZ": {"01": 12, "10": 9}}`, the path of a JSON, CSV or
                workbook file, or the `ExperimentData` of a `StateTomography` run.
            bit_order: "qiskit" if qubit 0 is rightmost in bases and outcomes, or "left-to-right".
            plus: The bit that stands for the eigenvalue +1.
            shots: If the values are frequencies, the shots behind them: one number, or one for
                each basis.
            readout_errors: The chance that a bit is misread, taken as exact: one number, or for
                each qubit from 0 upwards a number or a pair (0 read as 1, 1 read as 0).

        Example:
            >>> qfid.Measured({"X": {"0": 97, "1": 3}, "Z": {"0": 48, "1": 52}})
            <Measured: 1 qubit, 200 shots>
        """
        read, notices = read_counts(counts, bit_order=bit_order, plus=plus, shots=shots)
        width = len(next(iter(read)))
        errors = None if readout_errors is None else _checked_errors(readout_errors, width)
        if errors and str(plus) == "1":
            errors = tuple((down, up) for up, down in errors)
        vars(self).update(
            counts=read,
            readout_errors=errors,
            system=tuple(range(width)),
            purifier=(),
            notices=tuple(notices),
        )

    @property
    def circuit(self) -> NoReturn:
        raise InputError("a Measured state has counts, and no circuit")

    @property
    def _assumptions(self) -> tuple[str, ...]:  # type: ignore[override]
        given = _ALONE + "exactly as readout_errors says"
        return _ALIKE, given if self.readout_errors else "the measurements of {} were exact"

    def _of_qubits(self, system: Sequence[int]) -> "State":
        """The counts of just these qubits."""
        counts: PauliCounts = {}
        for basis, row in self.counts.items():
            kept = counts.setdefault(_letters(basis, system), {})
            for outcome, shots in row.items():
                bits = _letters(outcome, system)
                kept[bits] = kept.get(bits, 0) + shots
        errors = self.readout_errors and tuple(self.readout_errors[qubit] for qubit in system)
        places = tuple(range(len(system)))
        return self._recast(Measured, counts=counts, readout_errors=errors, system=places)

    def __repr__(self) -> str:
        shots = sum(sum(row.values()) for row in self.counts.values())
        return f"<Measured: {counted(self.num_qubits, 'qubit')}, {counted(shots, 'shot')}>"


def whose(rho: State, sigma: State) -> str:
    """Which question their fidelity answers: that of "ideal" states, or of "real" ones."""
    return "real" if isinstance(rho, Made) or isinstance(sigma, Made) else "ideal"


def _letters(text: str, system: Sequence[int]) -> str:
    return "".join(text[-1 - qubit] for qubit in reversed(system))


def _checked_errors(given: Any, width: int) -> tuple[tuple[float, float], ...]:
    try:
        rows = [given] * width if np.isscalar(given) else given
        errors = np.array([np.broadcast_to(np.asarray(row, dtype=float), 2) for row in rows])
    except (TypeError, ValueError):
        errors = np.empty(0)
    if errors.shape != (width, 2):
        raise InputError(
            f"readout_errors must be one number, or a number or pair for each of the "
            f"{counted(width, 'qubit')}, not {plain(given)}"
        )
    if not ((errors >= 0).all() and (errors.sum(axis=1) <= 0.8).all()):
        raise InputError(
            "readout_errors are the chances of misreading, such as 0.02: none can be negative, "
            f"and a qubit's two add up to at most 0.8, unlike {plain(given)}"
        )
    return tuple((up, down) for up, down in errors.tolist())
