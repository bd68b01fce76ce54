"""The scheme for a device against a pure target, which measures F² directly as one mean.

A small first round calibrates the readout and shows how large the second must be. That one
usually suffices. docs/proofs/direct.md has the proof.
"""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from qfid.gates.bases import TurnTable
from qfid.gates.experiment import Experiment
from qfid.hardware.noise import NoiseByState
from qfid.methods.design import PastExperiment, Record
from qfid.methods.measurement import departures
from qfid.methods.measurement.circuits import Source, check_readout
from qfid.methods.measurement.designs import MAX_QUBITS
from qfid.methods.measurement.findings import as_rows, misfit_notice
from qfid.methods.measurement.schedule import (
    FINAL_SHARE,
    SCOUTING_SHARE,
    CostForecast,
    FinishedRound,
)
from qfid.states import State
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts, pooled
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import direct, likelihood, resampling
from qfid.tomography.direct import MeanEstimate, Outcomes, Scores, Selection
from qfid.tomography.samples import Sample

_FEW_BASES = (
    "F needed only {measured} of the {needed} bases that determine the state, so fitted_states is "
    'just one of many fits; bases="pauli" (--bases pauli) measures them all'
)


@dataclass(frozen=True, kw_only=True, eq=False)
class DirectRound:
    """A round of bases of one qubit each, and then a calibration of the readout.

    Attributes:
        shots, calibration_shots: Of each basis's circuit, and of each calibration circuit.
        tosses_coins: It has a circuit of random outcomes, from which later bases are drawn.
    """

    selection: Selection
    shots: int
    calibration_shots: int
    tosses_coins: bool
    risk: float

    @classmethod
    def scouting(cls, scores: Scores, *, risk_left: float) -> Self:
        """A small round that tosses coins, and shows how large the next must be."""
        size = direct.first_size(scores)
        return cls(
            selection=Selection.of_size(scores, size, entropy=b""),
            shots=size.shots,
            calibration_shots=size.calibration_shots,
            tosses_coins=True,
            risk=0.0 if size.drawn else SCOUTING_SHARE * risk_left,
        )

    @classmethod
    def restore(cls, record: Record) -> Self:
        return cls(
            selection=Selection.from_json(record["selection"]),
            shots=int(record["shots"]),
            calibration_shots=int(record["calibration_shots"]),
            tosses_coins=bool(record["tosses_coins"]),
            risk=float(record["risk"]),
        )

    def record(self) -> Record:
        return {
            "kind": "direct",
            "selection": self.selection.to_json(),
            "shots": self.shots,
            "calibration_shots": self.calibration_shots,
            "tosses_coins": self.tosses_coins,
            "risk": self.risk,
        }

    @property
    def only_scouts(self) -> bool:
        """Whether its bases were drawn before any coin was tossed, and so prove nothing."""
        return self.tosses_coins and self.selection.drawn


History = Sequence[FinishedRound[DirectRound]]


@dataclass(frozen=True, eq=False)
class Direct:
    """Rounds that measure a device's state in the bases which tell most about a pure target.

    Attributes:
        scores: Those of the target, for the first round. Each later one brings its own.
        risk: Of the whole run.
    """

    source: Source
    target: State
    scores: Scores | None
    risk: float

    def first_round(self, risk: float) -> DirectRound:
        assert self.scores is not None
        return DirectRound.scouting(self.scores, risk_left=risk)

    def restore_round(self, record: Record) -> DirectRound:
        return DirectRound.restore(record)

    def recover_rounds(self, past: Sequence[PastExperiment], risk: float) -> list[DirectRound]:
        assert self.scores is not None
        return _from_version_2(past, self.scores, risk)

    def experiments(self, spec: DirectRound) -> list[Experiment]:
        table = TurnTable(spec.selection.gates)
        bases = spec.selection.bases
        experiments = [
            self.source.in_basis(label, table, choices.tobytes(), spec.shots)
            for label, choices in zip(direct.labels_of(bases), bases, strict=True)
        ]
        if spec.tosses_coins:
            experiments.append(self.source.coins(spec.shots))
        return experiments + self.source.calibration(spec.calibration_shots)

    def analyse(self, history: History) -> "DirectAnalysis":
        return DirectAnalysis(self, tuple(history))

    def forecast(self, accuracy: float, noise: NoiseByState | None = None) -> CostForecast:
        assert self.scores is not None
        first = direct.first_size(self.scores)
        risk = FINAL_SHARE * self.risk
        if noise:
            own = noise[self.source.name]
            second = direct.forecast(
                self.scores,
                epsilon=accuracy,
                risk=risk,
                fidelity=math.sqrt(own.survival),
                readout_error=own.readout.errors,
            )
        else:
            second = direct.forecast(self.scores, epsilon=accuracy, risk=risk)
        return CostForecast(first.total_shots + second.total_shots)


@dataclass(frozen=True, eq=False)
class DirectAnalysis:
    """The rounds so far, and what they suggest. The last one gives the interval and estimate."""

    scheme: Direct
    history: History

    max_shift = 0.0

    @property
    def finding(self) -> Self:
        return self

    @property
    def estimate(self) -> float:
        return self._corrected.value

    def interval(self, ledger: Ledger) -> Interval:
        check_readout(self._readout)
        if self._last.only_scouts:
            return 0.0, 1.0
        return self._read(self._readout, risk=ledger.total).interval

    def next_round(self, *, risk_left: float, accuracy: float) -> DirectRound:
        selection = self._last.selection
        risk = FINAL_SHARE * risk_left
        size = direct.next_size(
            selection, self._outcomes, self._readout, epsilon=accuracy, risk=risk
        )
        has_coins = any(finished.spec.tosses_coins for finished in self.history)
        if size.drawn and not has_coins:  # as in some job files of version 2
            return DirectRound.scouting(selection.scores, risk_left=risk_left)
        all_counts = [finished.counts for finished in self.history]
        entropy = json.dumps(all_counts, sort_keys=True).encode()
        return DirectRound(
            selection=Selection.of_size(selection.scores.adapted(self._readout), size, entropy),
            shots=size.shots,
            calibration_shots=size.calibration_shots,
            tosses_coins=False,
            risk=risk,
        )

    def details(self, risk: float) -> dict[str, Any]:
        raw = self._read(Readout.exact(self._width), risk=risk)
        low, high = raw.interval
        proves_nothing = self._last.only_scouts or low > high
        details = {
            "standard_error": self._corrected.standard_error,
            "raw_fidelity": raw.value,
            "raw_interval": (0.0, 1.0) if proves_nothing else raw.interval,
            "departures": departures.from_target(
                self.scheme.source,
                self.scheme.target,
                [(finished.spec.selection, finished.counts) for finished in self.history],
            ),
        }
        if self._width <= MAX_QUBITS:
            details |= self._fitted_states()
        return details

    @property
    def _last(self) -> DirectRound:
        return self.history[-1].spec

    @property
    def _width(self) -> int:
        return self.scheme.target.num_qubits

    @cached_property
    def _readout(self) -> Readout:
        *_, zeros, ones = self.history[-1].counts
        return Readout.calibrated(zeros, ones)

    @property
    def _usable_readout(self) -> Readout:
        """The calibrated readout, or none at all if its errors cannot be undone."""
        return self._readout if self._readout.correctable else Readout.exact(self._width)

    @cached_property
    def _outcomes(self) -> Outcomes:
        labels = direct.labels_of(self._last.selection.bases)
        counts = self.history[-1].counts[: len(labels)]
        # A job file of version 2 may have drawn the identity, which the scores leave out.
        pairs = zip(labels, counts, strict=True)
        return Outcomes.of_counts([own if label.strip("I") else {} for label, own in pairs])

    @cached_property
    def _corrected(self) -> MeanEstimate:
        return self._read(self._usable_readout, risk=self.scheme.risk)

    def _read(self, readout: Readout, *, risk: float) -> MeanEstimate:
        return direct.estimate(self._last.selection, self._outcomes, readout, risk=risk)

    def _fitted_states(self) -> dict[str, Any]:
        """The most likely state beside the target, with its test of fit and its notices."""
        by_basis: dict[str, list[Counts]] = defaultdict(list)
        for finished in self.history:
            labels = direct.labels_of(finished.spec.selection.bases)
            for label, counts in zip(labels, finished.counts, strict=False):
                if counts:
                    by_basis[label.replace("I", "Z")].append(counts)  # an idle qubit is read in Z
        if not by_basis:
            return {}
        counts_by_basis = {label: pooled(parts) for label, parts in sorted(by_basis.items())}

        # The bases are Pauli bases of the state after each qubit's turn.
        turn = reduce(np.kron, self._last.selection.scores.turns[::-1])
        target = self.scheme.target.density_matrix()
        mixed = np.diag(np.full(len(target), 1 / len(target), dtype=complex))
        sample = Sample.in_pauli_bases(counts_by_basis, guess=mixed, readout=self._usable_readout)
        turned_fit = likelihood.most_likely(sample)
        fitted = turn.conj().T @ turned_fit @ turn
        misfit = resampling.misfit_of(sample, turned_fit)

        states = [fitted, target] if self.scheme.source.name == "rho" else [target, fitted]
        notices = [misfit_notice(self.scheme.source.name, misfit)] if misfit else []
        if len(counts_by_basis) < 3**self._width:
            notices.append(_FEW_BASES.format(measured=len(counts_by_basis), needed=3**self._width))
        return {"fitted_states": as_rows(states), "guaranteed": not misfit, "notices": notices}


# The shares of the remaining risk in the release that wrote version 2. They must never change.
_V2_FIRST_SHARE = 0.04
_V2_LATER_SHARE = 0.8


def _from_version_2(
    past: Sequence[PastExperiment], stabilisers: Scores, risk: float
) -> list[DirectRound]:
    """The rounds of stabilisers in a job file of version 2, from the names of their circuits."""
    rounds: list[DirectRound] = []
    labels: list[str] = []
    shots: list[int] = []
    for experiment in past:
        _, _, label = experiment.fingerprint["circuit"].partition("_")
        labels.append(label)
        shots.append(experiment.shots)
        if label != "ones":  # the last circuit of a round
            continue
        bases = [label for label in labels if label not in ("coins", "zeros", "ones")]
        whole_group = len(bases) == 2**stabilisers.width - 1
        share = _V2_LATER_SHARE if rounds else _V2_FIRST_SHARE
        recovered = DirectRound(
            selection=Selection(stabilisers, direct.bases_of(bases), drawn=not whole_group),
            shots=shots[0],
            calibration_shots=shots[-1],
            tosses_coins="coins" in labels,
            risk=share * risk,
        )
        rounds.append(recovered)
        risk *= 1 - share
        labels = []
        shots = []
    return rounds
