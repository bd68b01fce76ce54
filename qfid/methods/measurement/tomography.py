"""A round that measures each state in a whole frame of bases."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods.measurement import likelihood
from qfid.methods.measurement.algebra import fidelity, nearest_state
from qfid.methods.measurement.intervals import Shown, interval
from qfid.methods.measurement.parties import Party, Sampled, Settled
from qfid.methods.measurement.regions import Sample
from qfid.methods.measurement.schedule import MAX_FINAL_GROWTH, PILOT, Finding, next_size
from qfid.statistics.counts import Counts, pooled

_RUNG = 8
_CHECKPOINTS = ((1, 0.4), (1.35, 0.45), (1.9, 0.5), (3, 0.5))
"""A round that should suffice is topped up to these multiples, with these shares of the risk."""


@dataclass(frozen=True, eq=False)
class Tomography:
    """Every basis gets `shots`.

    Attributes:
        apparatus: The states are those that an apparatus made, and so of interest themselves.
        rungs: Beside recorded counts, how many larger rounds may follow. They are fixed in
            advance, so that no round depends on those counts.
        checkpoints: The shots and shares of the top-ups that follow, in the same bases.
        earlier: In a top-up, the counts that it adds to.
    """

    parties: tuple[Party, Party]
    shots: int
    share: float = PILOT
    apparatus: bool = False
    rungs: int = 0
    checkpoints: tuple[tuple[int, float], ...] = ()
    earlier: tuple[Counts, ...] = ()

    @classmethod
    def beside(cls, record: Sample, parties: tuple[Party, Party]) -> Self:
        """Past four times the shots of the record, more of the other state tell little."""
        top = 4 * float(record.shots.mean()) * any(isinstance(e, Sampled) for e in parties)
        rungs = max(int(math.log(max(top, 1) / 200, _RUNG)), 0)
        return cls(parties, math.ceil(top / _RUNG**rungs), 1 / (rungs + 1), True, rungs)

    @property
    def circuits(self) -> int:
        return sum(each.circuits for each in self.parties if isinstance(each, Sampled))

    @property
    def lean(self) -> float:
        """A standard error is that of the best value, so beside one there is none."""
        return 0.0 if self.apparatus else 0.25

    def usual(self, epsilon: float) -> tuple[float, int]:
        """The shots of a usual run, and the two-qubit gates that its bases add. Fitted to runs."""
        frame = next(each.frame for each in self.parties if isinstance(each, Sampled))
        size, pauli = frame.dimension, frame.vectors is None
        each = (size**2 + 12) * 25 / epsilon + 4 / epsilon**2
        each *= size if pauli and not self.apparatus else 1  # devices' states are nearly pure
        if any(isinstance(e, Settled) and e.pure for e in self.parties):
            each = 200 + 8 / epsilon**2 / len(frame.labels)
        if self._recorded:
            each = min(each, self.shots * _RUNG**self.rungs)
        return each * self.circuits, 0 if pauli else size**2 * 15 // 32 - size // 2

    def experiments(self) -> list[Experiment]:
        first, second = self._experiments
        return first + second

    def read(self, counts: list[Counts], risk: float) -> Finding:
        return self._finding(self._shown(counts), risk)

    def following(self, counts: list[Counts], risk: float, epsilon: float) -> Self:
        if self.share == 1:
            raise RefusedError("the recorded counts have too few shots or bases")
        if self.checkpoints:
            (shots, share), rest = self.checkpoints[0], self.checkpoints[1:]
            earlier = tuple(self._pooled(counts))
            return replace(self, shots=shots, share=share, checkpoints=rest, earlier=earlier)
        shown = self._shown(counts)
        rho, sigma = (each.after(own) for each, own in zip(self.parties, shown, strict=True))
        later = replace(self, parties=(rho, sigma), earlier=())
        if self._recorded:
            shots, share = self.shots * _RUNG, 1 / self.rungs
            return replace(later, shots=shots, share=share, rungs=self.rungs - 1)
        given = min(float(each.shots.mean()) for each in shown if isinstance(each, Sample))
        tries = 4 if len(shown[0].estimate) <= 16 else 1 + (self.circuits < 300)
        shots, share = next_size(given, partial(later._rehearsed, given, risk, epsilon), tries)
        if share == PILOT:
            return replace(later, shots=shots, share=share)
        steps = pairwise((0, *(multiple for multiple, _ in _CHECKPOINTS)))
        sizes = [math.ceil(shots * (end - start)) for start, end in steps]
        (shots, share), *top_ups = zip(sizes, (share for _, share in _CHECKPOINTS), strict=True)
        return replace(later, shots=shots, share=share, checkpoints=(*top_ups,))

    def conclude(self, counts: list[Counts], risk: float) -> tuple[float, dict[str, Any]]:
        shown = self._shown(counts)
        if not self.apparatus:
            states = [nearest_state(each.estimate) for each in shown]
            return fidelity(*states), {"fitted_states": likelihood.as_rows(states)}
        value, details = likelihood.assess(*shown)
        if any(isinstance(each, Sample) and each.readout for each in shown):
            raw = [replace(e, readout=None) if isinstance(e, Sample) else e for e in shown]
            low, high = sorted(self._finding(raw, risk).interval)
            fitted = fidelity(*map(likelihood.most_likely, raw))
            details |= {"raw_fidelity": min(max(fitted, low), high), "raw_interval": (low, high)}
        return value, details

    @property
    def _recorded(self) -> bool:
        return any(isinstance(e, Settled) and isinstance(e.shown, Sample) for e in self.parties)

    @cached_property
    def _experiments(self) -> list[list[Experiment]]:
        return [each.experiments(self.shots) for each in self.parties]

    @cached_property
    def _kept(self) -> list[Shown]:
        return []

    def _pooled(self, counts: list[Counts]) -> list[Counts]:
        pairs = zip(counts, self.earlier or [{}] * len(counts), strict=True)
        return list(map(pooled, pairs))

    def _shown(self, counts: list[Counts]) -> list[Shown]:
        """A round is only ever given one set of counts, so their fits are kept."""
        if not self._kept:
            (rho, sigma), first = self.parties, len(self._experiments[0])
            counts = self._pooled(counts)
            self._kept.extend([rho.show(counts[:first]), sigma.show(counts[first:])])
        return self._kept

    def _finding(self, shown: list[Shown], risk: float, *, rough: bool = False) -> Finding:
        value = fidelity(*(nearest_state(each.estimate) for each in shown))
        rho, sigma = shown
        return Finding(value, interval(rho, sigma, risk, recorded=self._recorded, rough=rough))

    def _rehearsed(self, given: float, risk: float, epsilon: float, shots: float) -> float:
        """The error over epsilon of a round after a pilot, were the states as they are guessed."""
        generator = np.random.RandomState(0)  # its stream never changes
        pilot = max(given, shots / MAX_FINAL_GROWTH)
        shown = [each.imagine(pilot, shots, generator) for each in self.parties]
        return self._finding(shown, risk, rough=True).accuracy(self.lean) / epsilon
