"""A user's data once it has been read, with all that its analysis must know."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

import numpy as np

from qfid.errors import InputError
from qfid.formats.recordings.kinds import BasisCounts, Kind, PauliCounts
from qfid.formats.recordings.origins import overlap
from qfid.statistics.readout import Readout

Uniform = Literal["settings", "shots"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """A user's data once it has been read.

    Attributes:
        readout: How the bits are misread, if that is to be corrected.
        origin: Identifies the shots, as `origins` describes, or is None if they are not known.
        corrected: The user's counts were not raw, so no interval is proven for them.
        uniform: What a Pauli basis was drawn for, if the user says that they were drawn uniformly.
        discarded: The shots that post-selection left out, or None without post-selection.
        polarised: The projectors were named by letters, whose meaning is assumed.
    """

    data: Kind
    notices: tuple[str, ...]
    readout: Readout | None = None
    origin: str | None = None
    corrected: bool = False
    uniform: Uniform | None = None
    discarded: int | None = None
    polarised: bool = False

    @property
    def counts(self) -> PauliCounts:
        """The counts by the name of their basis. Only Pauli bases have names."""
        if not (isinstance(self.data, BasisCounts) and self.data.is_pauli):
            raise InputError("this state was not measured in Pauli bases, so it has no such counts")
        return self.data.by_label

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        """The recording of just these qubits."""
        qubits = list(qubits)
        readout = self.readout
        if readout is not None:
            readout = replace(readout, errors=readout.errors[qubits])
        return replace(self, data=self.data.of_qubits(qubits), readout=readout)

    def shares_shots_with(self, other: Self) -> bool:
        """Whether two recordings appear to hold the same shots, and so are not independent.

        False is no proof that they are independent: a user may have split one run into two files.
        """
        if type(self.data) is type(other.data):
            ours = arrays_of(self.data).values()
            theirs = arrays_of(other.data).values()
            if all(np.array_equal(*pair) for pair in zip(ours, theirs, strict=True)):
                return True
        if self.origin is None or other.origin is None:
            return False
        return overlap(self.origin, other.origin)


def arrays_of(data: Kind) -> dict[str, np.ndarray]:
    """All that the data holds, by the name of its field."""
    return {field.name: getattr(data, field.name) for field in fields(data)}
