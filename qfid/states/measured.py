"""A state that is known by counts which its user recorded."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts import PauliCounts, read_counts
from qfid.formats.counts.origins import overlap
from qfid.messages import counted, plain
from qfid.states.apparatus import INDEPENDENT_READOUT, INDEPENDENT_SHOTS, RealState
from qfid.states.state import Definition
from qfid.statistics.counts import letters_at, marginal, pooled

ReadoutErrors = tuple[tuple[float, float], ...]

_MOST_MISREAD = 0.8  # At 1, a qubit's reading would say nothing of its state.


@dataclass(frozen=True, kw_only=True)
class Recording:
    """A user's counts once they have been read.

    Attributes:
        counts, readout_errors, notices: As those of `Measured`.
        origin: Identifies the shots for `share_shots`, or is None if they are not known.
        corrected: The user's counts were not raw, so no interval is proven for them.
    """

    counts: PauliCounts
    readout_errors: ReadoutErrors | None
    notices: tuple[str, ...]
    origin: str | None = None
    corrected: bool = False


class Measured(RealState):
    """A state that is known by the counts of its measurements in Pauli bases."""

    _recording: Recording

    def __init__(
        self,
        counts: Any,
        *,
        bit_order: str = "qiskit",
        basis_order: str | None = None,
        plus: str = "0",
        shots: int | Mapping[str, int] | None = None,
        where: Mapping[str, Any] | None = None,
        readout_errors: float | Sequence[Any] | None = None,
    ) -> None:
        """Shots may differ between the bases, and bases may be missing.

        Args:
            counts: A dictionary such as `{"XZ": {"01": 12, "10": 9}}`, the path of a JSON, CSV or
                workbook file, or the `ExperimentData` of a `StateTomography` run.
            bit_order: "qiskit" if qubit 0 is rightmost in bases and outcomes, or "left-to-right".
            basis_order: The same for the bases alone, if they run otherwise than the outcomes.
            plus: The bit that stands for the eigenvalue +1.
            shots: If the values are frequencies or corrected counts, the shots behind them: one
                number, or one for each basis.
            where: The rows of a table to read, by their value in a column: `{"herald": 1}`.
            readout_errors: The chance that a bit is misread, taken as exact: one number, or for
                each qubit from 0 upwards a number or a pair (0 read as 1, 1 read as 0).

        Example:
            >>> qfid.Measured({"X": {"0": 97, "1": 3}, "Z": {"0": 48, "1": 52}})
            <Measured: 1 qubit, 200 shots>
        """
        if isinstance(counts, Recording):
            recording = counts
        else:
            read = read_counts(
                counts,
                bit_order=bit_order,
                basis_order=basis_order,
                plus=plus,
                shots=shots,
                where=where,
            )
            errors = None
            if readout_errors is not None:
                errors = _checked_errors(readout_errors, width=_width(read.counts), plus=str(plus))
            recording = Recording(
                counts=read.counts,
                readout_errors=errors,
                notices=tuple(read.notices),
                origin=read.origin,
                corrected=read.corrected,
            )
        system = tuple(range(_width(recording.counts)))
        super().__init__(Definition(system=system, notices=recording.notices))
        object.__setattr__(self, "_recording", recording)

    @property
    def counts(self) -> PauliCounts:
        """The shots by basis and outcome, in Qiskit's order, with 0 for the eigenvalue +1."""
        return self._recording.counts

    @property
    def readout_errors(self) -> ReadoutErrors | None:
        """For each qubit, the chances of reading 0 as 1 and 1 as 0; or None."""
        return self._recording.readout_errors

    @property
    def circuit(self) -> NoReturn:
        raise InputError("a Measured state has counts, and no circuit")

    @property
    def _assumptions(self) -> tuple[str, ...]:
        assumptions = [INDEPENDENT_SHOTS]
        if self.readout_errors:
            assumptions.append(INDEPENDENT_READOUT + "exactly as readout_errors says")
        else:
            assumptions.append("the measurements of {} were exact")
        if self._recording.corrected:
            assumptions.append("the corrected counts of {} vary no more than raw counts would")
        return tuple(assumptions)

    def _of_qubits(self, system: Sequence[int]) -> "Measured":
        """The state of just these qubits."""
        parts = defaultdict(list)
        for basis, row in self.counts.items():
            parts[letters_at(basis, system)].append(marginal(row, system))
        counts = {basis: pooled(rows) for basis, rows in parts.items()}
        errors = None
        if self.readout_errors:
            errors = tuple(self.readout_errors[qubit] for qubit in system)
        return Measured(replace(self._recording, counts=counts, readout_errors=errors))

    def __repr__(self) -> str:
        shots = sum(sum(row.values()) for row in self.counts.values())
        return f"<Measured: {counted(self.num_qubits, 'qubit')}, {counted(shots, 'shot')}>"


def share_shots(rho: Measured, sigma: Measured) -> bool:
    """Whether two states appear to come from the same shots, and so are not independent.

    False is no proof that they are independent: a user may have split one run into two files.
    """
    if rho.counts == sigma.counts:
        return True
    first = rho._recording.origin
    second = sigma._recording.origin
    return first is not None and second is not None and overlap(first, second)


def _width(counts: PauliCounts) -> int:
    first_basis = next(iter(counts))
    return len(first_basis)


def _checked_errors(given: Any, *, width: int, plus: str) -> ReadoutErrors:
    """The user's readout errors as a pair for each qubit, with 0 for the eigenvalue +1."""
    rows = [given] * width if np.isscalar(given) else given
    try:
        errors = np.array([np.broadcast_to(np.asarray(row, dtype=float), 2) for row in rows])
    except (TypeError, ValueError):
        errors = np.empty(0)
    if errors.shape != (width, 2):
        raise InputError(
            f"readout_errors must be one number, or a number or pair for each of the "
            f"{counted(width, 'qubit')}, not {plain(given)}"
        )
    if not ((errors >= 0).all() and (errors.sum(axis=1) <= _MOST_MISREAD).all()):
        raise InputError(
            "readout_errors are the chances of misreading, such as 0.02: none can be negative, "
            f"and a qubit's two add up to at most {_MOST_MISREAD}, unlike {plain(given)}"
        )
    if plus == "1":
        errors = errors[:, ::-1]
    return tuple((zero_misread, one_misread) for zero_misread, one_misread in errors.tolist())
