"""A state that is known by measurements which its user recorded."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self

from qfid.errors import InputError
from qfid.formats.counts.listings import listing_of
from qfid.formats.counts.shots import shots_in_arrays
from qfid.formats.counts.written import Names
from qfid.formats.recordings import read_counts
from qfid.formats.recordings.kinds import PauliCounts, PauliSigns, ProjectorCounts
from qfid.formats.recordings.listed import of_projectors
from qfid.formats.recordings.recording import Recording, Uniform
from qfid.messages import counted
from qfid.states.apparatus import INDEPENDENT_READOUT, INDEPENDENT_SHOTS, RealState
from qfid.states.state import Definition, State

ReadoutErrors = tuple[tuple[float, float], ...]

# Assumptions, with a place for the state's name.
_CHOSEN_BLIND = "the other state was chosen without a look at the counts of {}"
_EXACT = "the measurements of {} were exact"
_GIVEN_READOUT = INDEPENDENT_READOUT + "exactly as readout_errors or confusion says"
_CALIBRATED_READOUT = INDEPENDENT_READOUT + "as in its calibration, whose states were exact"
_STEADY_RATE = (
    "the source of {} had one steady rate, and each projector's count is Poissonian, with the "
    "same efficiency and no background"
)
_POLARISATIONS = "in the projectors of {}, H is |0⟩, D is |+⟩ and R is |+i⟩"
_SEPARATE_SIGNS = "each expectation of {} is the mean of its own shots, which serve no other"
_POSTSELECTED = (
    "F is that of {} given that post-selection keeps a shot, as its bits were read; which shots "
    "it keeps does not depend on the basis"
)
_CORRECTED = "the corrected counts of {} vary no more than raw counts would"


class Measured(RealState):
    """A state that is known by the counts of its measurements."""

    _recording: Recording

    def __init__(
        self,
        counts: Any,
        *,
        bases: Any = None,
        effects: Any = None,
        bit_order: str = "qiskit",
        basis_order: str | None = None,
        plus: str = "0",
        shots: int | Sequence[int] | Mapping[str, int] | None = None,
        where: Mapping[str, Any] | None = None,
        bits: Sequence[int] | None = None,
        postselect: Mapping[int, int] | None = None,
        uniform: Uniform | None = None,
        readout_errors: float | Sequence[Any] | None = None,
        confusion: Any = None,
        calibration: Any = None,
    ) -> None:
        """Shots may differ between the settings, and bases may be missing.

        Args:
            counts: A dictionary such as `{"XZ": {"01": 12, "10": 9}}`, the path of a file, or the
                `ExperimentData` of a `StateTomography` run. Or else a row for each setting: a list
                of counts, a 2-D array, `BitArray`s, or the result of a sampler or a backend.
            bases: For each row, a Pauli basis such as "XZ", or for each qubit the 2×2 gate that
                came before reading Z.
            effects: For each row and outcome, the matrix E for which its chance is Tr Eρ.
            bit_order: "qiskit" if qubit 0 is rightmost in bases and outcomes, or "left-to-right".
            basis_order: The same for the bases alone, if they run otherwise than the outcomes.
            plus: The bit that stands for the eigenvalue +1.
            shots: If the values are frequencies or corrected counts, the shots behind them: one
                number, or one for each basis.
            where: The rows of a table to read, by their value in a column: `{"herald": 1}`.
            bits: The bits of an outcome that hold the qubits 0, 1, … of the state.
            postselect: The value that other bits must have for a shot to be kept: `{2: 0}`.
            uniform: Says that the Pauli bases were drawn uniformly and independently: anew for all
                "shots", or once for each of the "settings".
            readout_errors: The chance that a bit is misread, taken as exact: one number, or for
                each qubit from 0 upwards a number or a pair (0 read as 1, 1 read as 0).
            confusion: The same as a matrix for each qubit, indexed by the bit read and the true.
            calibration: The counts of all zeros and all ones: `{"00": counts, "11": counts}`. The
                interval allows for their uncertainty.

        Example:
            >>> qfid.Measured({"X": {"0": 97, "1": 3}, "Z": {"0": 48, "1": 52}})
            <Measured: 1 qubit, 200 shots>
        """
        if isinstance(counts, Recording):
            recording = counts
        else:
            recording = read_counts(
                counts,
                bases=bases,
                effects=effects,
                bit_order=bit_order,
                basis_order=basis_order,
                plus=str(plus),
                shots=shots,
                where=where,
                bits=bits,
                postselect=postselect,
                uniform=uniform,
                readout_errors=readout_errors,
                confusion=confusion,
                calibration=calibration,
            )
        system = tuple(range(recording.data.width))
        super().__init__(Definition(system=system, notices=recording.notices))
        object.__setattr__(self, "_recording", recording)

    @classmethod
    def from_shots(cls, outcomes: Any, bases: Any, **options: Any) -> Self:
        """The state of single shots, such as a classical shadow.

        Args:
            outcomes: By shot and qubit, the bit 0 or 1, or else the eigenvalue +1 or −1.
            bases: By shot and qubit, a letter, or 0, 1 or 2 for X, Y or Z.
            options: Those of `Measured`, such as `uniform="shots"`.

        Example:
            >>> qfid.Measured.from_shots([[0, 1], [1, 1]], [[0, 2], [2, 2]]).counts
            {'ZX': {'10': 1}, 'ZZ': {'11': 1}}
        """
        return cls(shots_in_arrays(outcomes, bases), **options)

    @classmethod
    def from_projectors(
        cls, counts: Any, kets: Any = None, *, exposures: Any = None, bit_order: str = "qiskit"
    ) -> Self:
        """The state of counts that were taken for one projector at a time, at an unknown rate.

        Args:
            counts: A dictionary by polarisations, such as `{"HV": 1995, …}`, or else a list.
            kets: For each count of a list, the vector that it projects on, or that of each qubit.
            exposures: For each count, how long it was taken for. They are equal by default.
            bit_order: "qiskit" if qubit 0 is the rightmost letter, or "left-to-right".
        """
        if kets is None and isinstance(counts, Mapping):
            return cls(listing_of(counts, Names.PROJECTORS, sizes=exposures), bit_order=bit_order)
        if kets is None or isinstance(counts, Mapping) or bit_order != "qiskit":
            raise InputError(
                "give a dictionary such as {'HV': 1995, …}; or a list of counts and their kets, "
                "which take no bit_order"
            )
        return cls(of_projectors(counts, kets, exposures))

    @classmethod
    def from_expectations(
        cls, expectations: Mapping[str, float], shots: Any, *, bit_order: str = "qiskit"
    ) -> Self:
        """The state of Pauli expectations, each of which is the mean of its own shots.

        Args:
            expectations: A dictionary such as `{"XZ": 0.198, "IZ": -0.05}`.
            shots: One number for each expectation alike, or a list or dictionary of them.
            bit_order: "qiskit" if qubit 0 is the rightmost letter, or "left-to-right".
        """
        return cls(listing_of(expectations, Names.PAULIS, sizes=shots), bit_order=bit_order)

    @property
    def counts(self) -> PauliCounts:
        """The shots by Pauli basis and outcome, in Qiskit's order, with 0 for the eigenvalue +1."""
        return self._recording.counts

    @property
    def readout_errors(self) -> ReadoutErrors | None:
        """For each qubit, the chances of reading 0 as 1 and 1 as 0; or None."""
        readout = self._recording.readout
        if readout is None:
            return None
        return tuple((as_one, as_zero) for as_one, as_zero in readout.errors.tolist())

    @property
    def circuit(self) -> NoReturn:
        raise InputError("a Measured state has counts, and no circuit")

    @property
    def _assumptions(self) -> tuple[str, ...]:
        recording = self._recording
        assumptions = [INDEPENDENT_SHOTS, _CHOSEN_BLIND]
        if recording.readout is None:
            assumptions.append(_EXACT)
        elif recording.readout.shots is None:
            assumptions.append(_GIVEN_READOUT)
        else:
            assumptions.append(_CALIBRATED_READOUT)
        if isinstance(recording.data, ProjectorCounts):
            assumptions.append(_STEADY_RATE)
        if recording.polarised:
            assumptions.append(_POLARISATIONS)
        if isinstance(recording.data, PauliSigns):
            assumptions.append(_SEPARATE_SIGNS)
        if recording.discarded is not None:
            assumptions.append(_POSTSELECTED)
        if recording.corrected:
            assumptions.append(_CORRECTED)
        return tuple(assumptions)

    def _of_qubits(self, system: Sequence[int]) -> "Measured":
        """The state of just these qubits."""
        return Measured(self._recording.of_qubits(system))

    def __repr__(self) -> str:
        shots = counted(self._recording.data.total, "shot")
        return f"<Measured: {counted(self.num_qubits, 'qubit')}, {shots}>"


def share_shots(rho: Measured, sigma: Measured) -> bool:
    """Whether two states appear to come from the same shots, and so are not independent."""
    return rho._recording.shares_shots_with(sigma._recording)


def acceptance_of(*states: State) -> float | None:
    """The share of shots that were kept, over all the post-selected counts; or None without any."""
    recordings = [state._recording for state in states if isinstance(state, Measured)]
    kept = sum(each.data.total for each in recordings if each.discarded is not None)
    discarded = sum(each.discarded or 0 for each in recordings)
    return kept / (kept + discarded) if kept else None
