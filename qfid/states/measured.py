"""A state that is known by counts which its user recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts import PauliCounts, read_counts
from qfid.messages import counted, plain
from qfid.states.apparatus import INDEPENDENT_READOUT, INDEPENDENT_SHOTS, RealState
from qfid.states.state import Definition


@dataclass(frozen=True, kw_only=True)
class Recording:
    """A user's counts once they have been read. Its fields are those of `Measured`."""

    counts: PauliCounts
    readout_errors: tuple[tuple[float, float], ...] | None
    notices: tuple[str, ...]


class Measured(RealState):
    """A state that is known by the counts of its measurements in Pauli bases."""

    _recording: Recording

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
        if isinstance(counts, Recording):
            recording = counts
        else:
            read, notices = read_counts(counts, bit_order=bit_order, plus=plus, shots=shots)
            errors = None
            if readout_errors is not None:
                errors = _checked_errors(readout_errors, width=len(next(iter(read))))
            if errors and str(plus) == "1":
                errors = tuple((down, up) for up, down in errors)
            recording = Recording(counts=read, readout_errors=errors, notices=tuple(notices))
        width = len(next(iter(recording.counts)))
        super().__init__(Definition(system=tuple(range(width)), notices=recording.notices))
        object.__setattr__(self, "_recording", recording)

    @property
    def counts(self) -> PauliCounts:
        """By basis and outcome, in Qiskit's order, with 0 for the eigenvalue +1."""
        return self._recording.counts

    @property
    def readout_errors(self) -> tuple[tuple[float, float], ...] | None:
        """For each qubit, the chances of reading 0 as 1 and 1 as 0; or None."""
        return self._recording.readout_errors

    @property
    def circuit(self) -> NoReturn:
        raise InputError("a Measured state has counts, and no circuit")

    @property
    def _assumptions(self) -> tuple[str, ...]:
        given = INDEPENDENT_READOUT + "exactly as readout_errors says"
        return (
            INDEPENDENT_SHOTS,
            given if self.readout_errors else "the measurements of {} were exact",
        )

    def _of_qubits(self, system: Sequence[int]) -> "Measured":
        """The counts of just these qubits."""
        counts: PauliCounts = {}
        for basis, row in self.counts.items():
            kept = counts.setdefault(_letters(basis, system), {})
            for outcome, shots in row.items():
                bits = _letters(outcome, system)
                kept[bits] = kept.get(bits, 0) + shots
        errors = self.readout_errors and tuple(self.readout_errors[qubit] for qubit in system)
        return Measured(Recording(counts=counts, readout_errors=errors, notices=self.notices))

    def __repr__(self) -> str:
        shots = sum(sum(row.values()) for row in self.counts.values())
        return f"<Measured: {counted(self.num_qubits, 'qubit')}, {counted(shots, 'shot')}>"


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
