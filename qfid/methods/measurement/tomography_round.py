"""A round of full tomography as data, and how such rounds are recovered from older job files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qfid.methods.design import PastExperiment, Record
from qfid.methods.measurement.bases import BasisSet, rephased
from qfid.statistics.counts import Counts, pooled
from qfid.tomography.algebra import inverse, power
from qfid.tomography.samples import table_of


class RoundSize(NamedTuple):
    """The shots of each circuit in a round, and the round's risk."""

    shots: int
    risk: float


@dataclass(frozen=True, kw_only=True, eq=False)
class TomographyRound:
    """A round that measures each state in a whole set of bases.

    Attributes:
        bases: By the name of each state that takes circuits.
        shots: Of each circuit.
        tops_up: Its counts are added to those of the round before, which has the same bases.
        later: The rounds after it whose sizes are fixed already.
        forfeited: The part of `risk` that belongs to top-ups which it takes in, and is not used.
    """

    bases: Mapping[str, BasisSet]
    shots: int
    risk: float
    tops_up: bool = False
    later: tuple[RoundSize, ...] = ()
    forfeited: float = 0.0

    @classmethod
    def first_of(cls, sizes: Sequence[RoundSize], bases: Mapping[str, BasisSet]) -> Self:
        """The first of some rounds whose sizes are fixed together."""
        first, *later = sizes
        return cls(bases=bases, shots=first.shots, risk=first.risk, later=tuple(later))

    def topped_up(self, least_shots: float) -> Self:
        """The round that runs as many of the later ones at once as add these shots, or all."""
        reached = np.cumsum([size.shots for size in self.later])
        count = min(int(np.searchsorted(reached, least_shots)) + 1, len(self.later))
        taken = self.later[:count]
        return replace(
            self,
            shots=sum(size.shots for size in taken),
            risk=sum(size.risk for size in taken),
            tops_up=True,
            later=self.later[count:],
            forfeited=sum(size.risk for size in taken[:-1]),
        )

    @classmethod
    def restore(cls, record: Record) -> Self:
        return cls(
            bases={name: BasisSet.restore(own) for name, own in record["bases"].items()},
            shots=int(record["shots"]),
            risk=float(record["risk"]),
            tops_up=bool(record["tops_up"]),
            later=tuple(RoundSize(int(shots), float(risk)) for shots, risk in record["later"]),
            forfeited=float(record["forfeited"]),
        )

    def record(self) -> Record:
        return {
            "kind": "tomography",
            "bases": {name: own.record() for name, own in self.bases.items()},
            "shots": self.shots,
            "risk": self.risk,
            "tops_up": self.tops_up,
            "later": [list(size) for size in self.later],
            "forfeited": self.forfeited,
        }

    def by_state(self, counts: Sequence[Counts]) -> dict[str, Sequence[Counts]]:
        """The counts of the round's experiments, by the name of their state."""
        split = {}
        start = 0
        for name, bases in self.bases.items():
            split[name] = counts[start : start + bases.circuits]
            start += bases.circuits
        return split


# The constants below are those of the release that wrote version 2. They must never change.
_V2_BASES_PER_CALIBRATION = 5
_V2_FIRST_SHARE = 0.04
_V2_LARGEST_LATER_SHARE = 0.5
_V2_FLOOR_COUNTS = 6
_V2_LEAST_CHANCE = 1e-15


def from_version_2(
    past: Sequence[PastExperiment],
    first_bases: Mapping[str, BasisSet],
    *,
    risk: float,
    recorded_shots: float | None,
) -> list[TomographyRound]:
    """The rounds of a job file of version 2, which kept only their circuits' names and counts.

    Each round is charged the most risk that it can have had. A top-up is taken as a round of its
    own, which is as valid. `recorded_shots` are those of a basis, beside recorded counts.
    """
    bases = {name: _with_v2_calibrations(own) for name, own in first_bases.items()}
    circuits = sum(own.circuits for own in bases.values())
    rounds_past = [past[start : start + circuits] for start in range(0, len(past), circuits)]
    if recorded_shots is not None:
        sizes = _v2_sizes_beside(recorded_shots, risk)
        return [TomographyRound.first_of(sizes[done:], bases) for done in range(len(rounds_past))]

    recovered: list[TomographyRound] = []
    counts_so_far: list[Counts] = [{}] * circuits
    for number, experiments in enumerate(rounds_past):
        if number and not _tops_up_adapted_bases(experiments, rounds_past[number - 1], bases):
            by_state = recovered[-1].by_state(counts_so_far)
            bases = {name: _v2_refined(own, by_state[name]) for name, own in bases.items()}
            counts_so_far = [{}] * circuits
        share = _V2_LARGEST_LATER_SHARE if number else _V2_FIRST_SHARE
        recovered.append(
            TomographyRound(bases=bases, shots=experiments[0].shots, risk=share * risk)
        )
        risk *= 1 - share
        pairs = zip(counts_so_far, experiments, strict=True)
        counts_so_far = [pooled([earlier, each.counts or {}]) for earlier, each in pairs]
    return recovered


def _with_v2_calibrations(bases: BasisSet) -> BasisSet:
    if not bases.calibrations:
        return bases
    return replace(bases, calibrations=math.ceil(bases.settings / _V2_BASES_PER_CALIBRATION))


def _v2_sizes_beside(recorded_shots: float, risk: float) -> list[RoundSize]:
    """Rounds that grow eightfold from about 200 shots, to four times the recorded ones."""
    steps = max(int(math.log(max(4 * recorded_shots, 1) / 200, 8)), 0)
    first = math.ceil(4 * recorded_shots / 8**steps)
    return [RoundSize(first * 8**step, risk / (steps + 1)) for step in range(steps + 1)]


def _tops_up_adapted_bases(
    experiments: Sequence[PastExperiment],
    before: Sequence[PastExperiment],
    bases: Mapping[str, BasisSet],
) -> bool:
    adapted = any(own.eigenvectors is not None for own in bases.values())
    pairs = zip(experiments, before, strict=True)
    return adapted and all(now.fingerprint == then.fingerprint for now, then in pairs)


def _v2_refined(bases: BasisSet, counts: Sequence[Counts]) -> BasisSet:
    """The next bases as version 2 found them, so that adapted ones have the same eigenvectors."""
    frame = bases.frame
    table = table_of(counts[: bases.settings], frame.outcomes)
    shots = table.sum(axis=1, keepdims=True)
    floor = np.maximum(_V2_FLOOR_COUNTS / shots, _V2_LEAST_CHANCE)
    weights = 1 / (frame.distributions(bases.guess) + floor)
    solve = inverse(frame.gram(weights * shots))
    fitted = np.zeros((frame.dimension**2, 1))
    for _ in range(3):
        residual = table - shots * frame.chances(fitted)
        fitted += solve(frame.weighted_sums(weights * residual))
    matrix = frame.matrices(fitted)[0]
    values, vectors = np.linalg.eigh(matrix)
    guess = power(matrix, 1, floor=max(-values[0], 0) / 2 + 1 / shots.mean())
    eigenvectors = None if bases.eigenvectors is None else rephased(vectors)
    return replace(bases, guess=guess / guess.trace(), eigenvectors=eigenvectors)
