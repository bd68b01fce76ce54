"""From the entries of Λ = √ρ σ √ρ to an interval for F = Tr √Λ, in ever finer passes.

A pass measures every entry once, with fresh shots and its own share of the risk. So it is sound
to stop after any of them.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods.design import Estimate, Record, Round, Rounds
from qfid.methods.spectral.cycles import Cycle
from qfid.methods.spectral.tuning import SpectralTuning
from qfid.polynomials.series import Floats
from qfid.statistics.binomial import Interval
from qfid.statistics.concentration import sign_shots
from qfid.statistics.counts import Counts
from qfid.statistics.ledger import Ledger
from qfid.theory import positive_part, truncation_bound

Quantity = Literal["weights", "moduli", "cycles", "entries"]
"""What a round of a pass measures. With supplied eigenstates, one round has all the entries."""

_MAX_SHOTS = 10**18
_FINEST_PRECISION = 1e-12
_COARSEST_PRECISION = 0.5
_ROUNDING = 1e-14  # of an eigenvalue; near zero, the root magnifies it


@dataclass(frozen=True)
class Entries:
    """Bounds on the entries of Λ: for some phases of the eigenvectors, |σ_ij − centre| ≤ radius.

    Attributes:
        roots: Two rows: lower and upper bounds on each √λ_i.
        missed_weight: A bound on the weight of the eigenvalues that should be here and are not.
    """

    roots: Floats
    centres: NDArray[np.complex128]
    radii: Floats
    missed_weight: float

    def interval(self, rank: int) -> Interval:
        """Bounds on F, given that Λ has at most this rank."""
        low, high = self.roots
        # Gershgorin's discs of Λ put σ between two matrices, and F is monotone in σ and in each λ.
        slack = np.diag(self.radii @ high / high)
        below = np.outer(low, low) * (self.centres - slack)
        above = np.outer(high, high) * (self.centres + slack)
        least = _trace_of_root(below, rank, shift=-_ROUNDING)
        most = _trace_of_root(above, rank, shift=_ROUNDING)
        most = min(most + truncation_bound(self.missed_weight), 1.0)
        return min(least, most), most

    def estimate(self, rank: int, epsilon: float) -> Estimate:
        """Tr √(Λ̂₊), kept within epsilon of every point of the interval if its width allows."""
        roots = self.roots.mean(axis=0)
        measured = np.outer(roots, roots) * self.centres
        order = np.argsort(-roots, kind="stable")
        matrix = positive_part(measured[np.ix_(order, order)])
        return Estimate.near(
            _trace_of_root(matrix, rank),
            self.interval(rank),
            epsilon,
            eigenvalues=tuple((roots[order] ** 2).tolist()),
            lambda_matrix=tuple(tuple(row) for row in matrix.tolist()),
        )


@dataclass(frozen=True, kw_only=True)
class PassRound:
    """A round of a pass, as its record holds it.

    Attributes:
        precision: That of the pass. Likewise `pass_risk`.
        risk: The round's own, which its circuits share equally.
        shots: Of each circuit.
    """

    measures: Quantity
    precision: float
    pass_risk: float
    risk: float
    shots: tuple[int, ...]
    cycles: tuple[Cycle, ...]

    @classmethod
    def restore(cls, record: Record) -> "PassRound":
        return cls(
            measures=record["measures"],
            precision=float(record["precision"]),
            pass_risk=float(record["pass_risk"]),
            risk=float(record["risk"]),
            shots=tuple(int(shots) for shots in record["shots"]),
            cycles=tuple(Cycle.restore(each) for each in record["cycles"]),
        )


class Probe(NamedTuple):
    """A circuit, and the precision that its mean, or the root of its probability, should have."""

    experiment: Experiment
    precision: float


class RoundCounts(NamedTuple):
    """The counts of a round's circuits, and the risk with which each is to be read."""

    counts: list[Counts]
    risk: float


@dataclass(kw_only=True)
class Pass:
    """One measurement of every entry. It follows the stored rounds, and plans the others.

    Attributes:
        ledger: The pass's own risk.
        stored: The rounds of a job file that are still to come, in this pass or later ones.
        proven: The interval that the earlier passes have proved.
        setup: More data for the record of its first round.
        starved: A circuit has had far fewer shots than it asked for.
    """

    precision: float
    ledger: Ledger
    stored: deque[PassRound] = field(default_factory=deque)
    proven: Interval = (0.0, 1.0)
    setup: Record = field(default_factory=dict)
    starved: bool = False

    def run(
        self,
        measures: Quantity,
        probes: Sequence[Probe],
        *,
        risk_each: float,
        cycles: Sequence[Cycle] = (),
    ) -> Generator[Round, list[Counts], RoundCounts]:
        """Run the probes as one round, unless there are none."""
        if not probes:
            return RoundCounts(counts=[], risk=risk_each)
        if self.stored:
            spec = self.stored.popleft()
        else:
            spec = PassRound(
                measures=measures,
                precision=self.precision,
                pass_risk=self.ledger.total,
                risk=risk_each * len(probes),
                shots=tuple(_shots_for(probe.precision, risk_each) for probe in probes),
                cycles=tuple(cycles),
            )
        record = asdict(spec)
        if not self.ledger.accounts:
            record |= self.setup
        self.ledger.allot(measures, spec.risk)
        experiments = [
            replace(probe.experiment, shots=shots)
            for probe, shots in zip(probes, spec.shots, strict=True)
        ]
        counts = yield Round(experiments, record, self.proven)
        for asked, own in zip(spec.shots, counts, strict=True):
            self.starved |= sum(own.values()) < asked / 2
        return RoundCounts(counts=counts, risk=spec.risk / len(probes))


Measuring = Generator[Round, list[Counts], Entries]
"""The rounds of one pass."""


def first_precision(epsilon: float, *, size: int, tuning: SpectralTuning) -> float:
    """The precision that suffices for a Λ of this size, if its eigenvalues are far from zero."""
    return float(epsilon / max(size, 1) ** tuning.size_exponent)


def refine(
    measure: Callable[[Pass], Measuring],
    *,
    size: int,
    rank: int,
    epsilon: float,
    ledger: Ledger,
    tuning: SpectralTuning,
    stored: Sequence[PassRound] = (),
    setup: Record | None = None,
) -> Rounds:
    """Run passes until the interval is narrow enough, beginning with the stored rounds.

    Args:
        size: The rows of Λ.
        rank: A bound on its rank.
        ledger: The passes share what is left of it.
        setup: More data for the record of the very first round.
    """
    to_follow = deque(stored)
    precision = first_precision(epsilon, size=size, tuning=tuning)
    proven = (0.0, 1.0)
    number = 0
    while to_follow or number < tuning.max_passes:
        number += 1
        risk = ledger.left / (number + 1)  # so pass n has 1/(n(n + 1)) of what all of them share
        if to_follow:
            precision = to_follow[0].precision
            risk = to_follow[0].pass_risk
        current = Pass(
            precision=precision,
            ledger=ledger.allot(f"pass {number}", risk),
            stored=to_follow,
            proven=proven,
            setup=setup if setup and number == 1 else {},
        )
        entries = yield from measure(current)
        proven = entries.interval(rank)
        if to_follow:
            continue  # the next pass is paid for, whatever this one says
        width = proven[1] - proven[0]
        # No precision makes up for missing shots or eigenvalues: the wide interval is the answer.
        if width <= 2 * epsilon or current.starved:
            return replace(entries.estimate(rank, epsilon), ledger=ledger)
        least, most = tuning.precision_factors
        factor = (tuning.width_aim * epsilon / width) ** tuning.precision_exponent
        precision *= min(max(factor, least), most)
    low, high = proven
    raise RefusedError(
        f"the entries of Λ cannot be measured finely enough: F is in [{low:.4g}, {high:.4g}]"
    )


def _shots_for(precision: float, risk: float) -> int:
    bounded = min(max(precision, _FINEST_PRECISION), _COARSEST_PRECISION)
    return min(sign_shots(bounded, risk), _MAX_SHOTS)


def _trace_of_root(matrix: NDArray[np.complex128], rank: int, *, shift: float = 0.0) -> float:
    """The sum of the roots of the `rank` largest eigenvalues, each shifted first."""
    largest = np.linalg.eigvalsh(matrix)[::-1][:rank]
    return float(np.sqrt((largest + shift).clip(0)).sum())
