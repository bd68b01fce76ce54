"""A round that measures stabilisers of the reference (Flammia and Liu, arXiv:1104.4695).

The mean over the whole stabiliser group is F², at any width.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from qiskit.quantum_info import Pauli, PauliList

from qfid.errors import RefusedError
from qfid.gates.bases import pauli_basis
from qfid.gates.experiment import Experiment
from qfid.methods.design import PastExperiment, Record
from qfid.methods.measurement.circuits import Source, check_readout
from qfid.methods.measurement.schedule import (
    FINAL_SHARE,
    SCOUTING_SHARE,
    CostForecast,
    FinishedRound,
)
from qfid.statistics.betting import bounded_mean
from qfid.statistics.binomial import Floats, Interval
from qfid.statistics.counts import Counts
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout, bits_of

_MAX_DRAWS = 4000
_CALIBRATION_RISK = 0.4  # its share
_RESAMPLES = 40
_SHOTS_PER_CIRCUIT = 100  # about what one more circuit costs


class Finding(NamedTuple):
    value: float
    interval: Interval


@dataclass(frozen=True, eq=False)
class Stabilisers:
    """`draws` random stabilisers, or if the group is no larger, all but the identity.

    Attributes:
        generators: Of the reference's stabiliser group.
        shots, calibration_shots: Of each stabiliser, and of the two calibration circuits.
        entropy: Seeds the draws. It comes from earlier counts, so the first round has none.
    """

    source: Source
    generators: PauliList
    draws: int = 32
    shots: int = 32
    calibration_shots: int = 1024
    share: float = SCOUTING_SHARE
    risk: float = 0.0
    entropy: bytes = b""

    def record(self) -> Record:
        names = ("draws", "shots", "calibration_shots", "share", "risk")
        sizes = {name: getattr(self, name) for name in names}
        return {"kind": "stabilisers", "sizes": sizes, "entropy": self.entropy.hex()}

    @property
    def circuits(self) -> int:
        return 2 ** len(self.generators) - 1 if self._whole else self.draws

    def usual(self, epsilon: float) -> tuple[float, int]:
        """The shots of a usual run, and the two-qubit gates that its bases add."""
        return (35 + 0.4 * len(self.generators) ** 2) / epsilon**2, 0

    def experiments(self) -> list[Experiment]:
        labels = [each.to_label().lstrip("-") for each in self._paulis]
        tests = [self.source.measured(each, pauli_basis(each), self.shots) for each in labels]
        coins = [self.source.coins(self.shots)] * self._scouts
        return tests + coins + self.source.calibration(self.calibration_shots)

    def read(self, counts: list[Counts], risk: float) -> Finding:
        readout = Readout.calibrated(*counts[-2:])
        check_readout(readout)
        own = risk * _CALIBRATION_RISK
        return self._finding(counts, readout, risk - own, parity_bias(readout, own))

    def following(self, counts: list[Counts], risk: float, epsilon: float) -> Self:
        if self.share == FINAL_SHARE and self.draws >= _MAX_DRAWS and not self._whole:
            raise RefusedError(f"a round draws at most {_MAX_DRAWS:,} stabilisers")
        readout = Readout.calibrated(*counts[-2:])
        scores = self._scores(counts, readout)
        means = np.array([np.average(values, weights=shots) for values, shots in scores])
        square = float(np.mean([np.average(values**2, weights=shots) for values, shots in scores]))
        room = _room(float(means.mean() - means.std() / len(means) ** 0.5), epsilon)
        entropy = hashlib.sha256(self.entropy + json.dumps(counts, sort_keys=True).encode())
        options = [
            self._sized(readout, means, square, room * share, risk * (1 - _CALIBRATION_RISK))
            ._calibrated(readout, room * (1 - share), risk * _CALIBRATION_RISK)
            for share in (0.4, 0.55, 0.7, 0.8)
        ]  # fmt: skip
        best = min(options, key=lambda each: each._cost)
        return replace(best, share=FINAL_SHARE, risk=risk, entropy=entropy.digest())

    def conclude(self, counts: list[Counts], risk: float) -> tuple[float, dict[str, Any]]:
        readout, generator = Readout.calibrated(*counts[-2:]), np.random.RandomState(0)
        raw = self._finding(counts, Readout(0 * readout.errors), risk, 0.0)
        value, again = self._value(*self._units(counts, readout)), []
        for _ in range(_RESAMPLES):
            values, weights = self._units(counts, readout.resampled(generator))
            drawn = generator.multinomial(round(weights.sum()), weights / weights.sum())
            again.append(self._value(values, drawn.astype(float)))
        error = float(np.sqrt(np.mean((np.array(again) - value) ** 2)))
        return value, {
            "raw_fidelity": raw.value,
            "raw_interval": raw.interval,
            "standard_error": error,
        }

    def _sized(
        self, readout: Readout, means: Floats, square: float, room: float, risk: float
    ) -> Self:
        """With the stabilisers and shots for that sampling error, by Bernstein's count."""

        def enough(variance: float) -> float:
            level = math.log(2 / risk) + 1.5
            return level * (2 * variance / room**2 + (self._reach(readout) + 1) / room)

        within, least = max(square - float(np.mean(means**2)), 0), 1.5 * (self.share == FINAL_SHARE)
        between = max(float(means.var()) - within / self.shots, 0) + room / 4
        draws = math.ceil(max(enough(1.5 * between), least * self.draws, self.draws))
        later, shots = replace(self, draws=min(draws, _MAX_DRAWS)), 2 * within / between
        if later._whole:
            shots = max(enough(square - means.mean() ** 2) / later.circuits, least * self.shots)
        return replace(later, shots=max(math.ceil(shots), 16))

    def _calibrated(self, readout: Readout, room: float, risk: float) -> Self:
        shots = self.calibration_shots
        while parity_bias(replace(readout, shots=(shots, shots)), risk) > room:
            shots = math.ceil(1.25 * shots)
        return replace(self, calibration_shots=shots)

    @property
    def _cost(self) -> float:
        return self.circuits * (self.shots + _SHOTS_PER_CIRCUIT) + 2 * self.calibration_shots

    @property
    def _scouts(self) -> bool:
        """Its stabilisers are the same in every run, so it proves nothing. It tosses the coins."""
        return not self._whole and not self.entropy

    @property
    def _whole(self) -> bool:
        return 2 ** len(self.generators) <= self.draws + 1

    @cached_property
    def _paulis(self) -> list[Pauli]:
        width = len(self.generators)
        if self._whole:
            chosen = np.arange(1, 2**width)[:, None] >> np.arange(width) & 1
        else:
            stream = hashlib.shake_256(self.entropy).digest(self.draws * width)
            chosen = np.frombuffer(stream, np.uint8).reshape(-1, width) & 1
        products = PauliList(["I" * width] * len(chosen))
        for generator, rows in zip(self.generators, chosen.T.astype(bool), strict=True):
            if rows.any():
                places = np.flatnonzero(rows)
                products[places] = products[places].compose(generator)
        return list(products)

    def _scores(self, counts: list[Counts], readout: Readout) -> list[tuple[Floats, Floats]]:
        """For each stabiliser, the corrected value of each outcome, and its shots."""
        table, found = readout.scores, []
        for pauli, (bits, shots) in zip(self._paulis, map(bits_of, counts), strict=False):
            qubits = np.flatnonzero(pauli.x | pauli.z)
            values = table[qubits, bits[:, qubits]].prod(axis=1)
            found.append((-values if pauli.phase else values, shots))
        return found

    def _units(self, counts: list[Counts], readout: Readout) -> tuple[Floats, Floats]:
        """The independent values, and how often each came: of shots, or else of circuits."""
        scores = self._scores(counts, readout)
        if not self._whole:
            means = [np.average(values, weights=shots) for values, shots in scores]
            return np.array(means), np.ones(len(means))
        usual = np.mean([shots.sum() for _, shots in scores])
        values = [values * usual / shots.sum() for values, shots in scores]
        return np.concatenate(values), np.concatenate([shots for _, shots in scores])

    def _reach(self, readout: Readout) -> float:
        return float(abs(readout.scores).max(axis=1).prod())

    def _finding(self, counts: list[Counts], readout: Readout, risk: float, bias: float) -> Finding:
        values, weights = self._units(counts, readout)
        if self._scouts:
            return Finding(self._value(values, weights), (0.0, 1.0))
        shots = np.array([sum(each.values()) for each in counts[: self.circuits]])
        reach = self._reach(readout) * (shots.mean() / shots.min() if self._whole else 1)
        low, high = bounded_mean(values, weights, reach, risk)
        return Finding(
            self._value(values, weights), (self._root(low - bias), self._root(high + bias))
        )

    def _value(self, values: Floats, weights: Floats) -> float:
        return self._root(float(np.average(values, weights=weights)))

    def _root(self, mean: float) -> float:
        """F, from the mean over the stabilisers that are measured."""
        identity = 0.5 ** len(self.generators) if self._whole else 0.0
        return math.sqrt(min(max(identity + (1 - identity) * mean, 0), 1))


def _room(square: float, epsilon: float) -> float:
    """How far F² may be off, for F to be within epsilon with a margin for chance."""
    root = math.sqrt(min(max(square, 0), 1))
    return 0.88 * epsilon * max(2 * root - epsilon, 2 * epsilon)


def parity_bias(readout: Readout, risk: float) -> float:
    """The most by which the calibration moves a mean of products of `scores`."""
    assert readout.shots is not None
    margins, level = readout.margins(risk / 4), math.log(8 / 3 / risk)
    factors = 2 * margins.max(axis=1) / readout.contrasts
    if factors.max() >= 0.5:
        return math.inf
    # Bernstein's inequality for the first order, whose terms are independent.
    steps = 2 / np.outer(readout.contrasts - margins.sum(axis=1), readout.shots)
    variance = (steps**2 * (readout.errors + margins) * readout.shots).max(axis=1).sum()
    first = math.sqrt(2 * level * variance) + 2 * level * steps.max() / 3
    higher = np.prod(1 + factors) - 1 - factors.sum() + (factors**2 / (1 - factors)).sum()
    return float(first + higher)


@dataclass(frozen=True)
class StabiliserScheme:
    source: Source
    generators: PauliList

    def first_round(self, risk: float) -> Stabilisers:
        return Stabilisers(self.source, self.generators, risk=SCOUTING_SHARE * risk)

    def restore_round(self, record: Record) -> Stabilisers:
        entropy = bytes.fromhex(record["entropy"])
        return Stabilisers(self.source, self.generators, entropy=entropy, **record["sizes"])

    def recover_rounds(self, past: Sequence[PastExperiment], risk: float) -> list[Stabilisers]:
        return []

    def experiments(self, spec: Stabilisers) -> list[Experiment]:
        return spec.experiments()

    def analyse(self, history: Sequence[FinishedRound[Stabilisers]]) -> "StabiliserAnalysis":
        return StabiliserAnalysis(history[-1].spec, history[-1].counts)

    def forecast(self, accuracy: float) -> CostForecast:
        return CostForecast(*self.first_round(0).usual(accuracy))


@dataclass(frozen=True)
class StabiliserAnalysis:
    spec: Stabilisers
    counts: list[Counts]

    max_shift = 0.0

    @property
    def finding(self) -> Self:
        return self

    @cached_property
    def estimate(self) -> float:
        return self.spec.conclude(self.counts, self.spec.risk)[0]

    def details(self, risk: float) -> dict[str, Any]:
        return self.spec.conclude(self.counts, risk)[1]

    def interval(self, ledger: Ledger) -> Interval:
        return self.spec.read(self.counts, ledger.total).interval

    def next_round(self, *, risk_left: float, accuracy: float) -> Stabilisers:
        return self.spec.following(self.counts, FINAL_SHARE * risk_left, accuracy)
