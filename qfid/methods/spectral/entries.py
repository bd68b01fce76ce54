"""From measured entries of Λ = √ρ σ √ρ, in the eigenbasis of ρ, to an interval for Tr √Λ."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qfid.gates.experiment import Experiment
from qfid.methods.design import Estimate, Round
from qfid.polynomials.series import Floats
from qfid.statistics.binomial import Interval
from qfid.statistics.concentration import sign_shots
from qfid.statistics.counts import Counts
from qfid.theory import positive_part, truncation_bound

_MAX_SHOTS = 10**18
_ROUNDING = 1e-14  # of an eigenvalue; near zero, the root magnifies it


@dataclass(frozen=True)
class Entries:
    """For some choice of the eigenvectors' phases, |σ_ij − centres_ij| ≤ radii_ij.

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
        least = _trace_of_root(np.outer(low, low) * (self.centres - slack), rank, -_ROUNDING)
        most = _trace_of_root(np.outer(high, high) * (self.centres + slack), rank, _ROUNDING)
        most = min(most + truncation_bound(self.missed_weight), 1.0)
        return min(least, most), most

    def estimate(self, rank: int, epsilon: float) -> Estimate:
        """Tr √(Λ̂₊), kept within epsilon of every point of the interval if its width allows."""
        roots = self.roots.mean(axis=0)
        order = np.argsort(-roots, kind="stable")
        matrix = positive_part((np.outer(roots, roots) * self.centres)[np.ix_(order, order)])
        return Estimate.near(
            _trace_of_root(matrix, rank),
            self.interval(rank),
            epsilon,
            eigenvalues=tuple((roots[order] ** 2).tolist()),
            lambda_matrix=tuple(map(tuple, matrix.tolist())),
        )


Pass = Generator[Round, list[Counts], Entries]
"""The rounds that measure every entry once."""


def with_precision(experiment: Experiment, precision: float, risk: float) -> Experiment:
    """With the shots that fix its mean, or the root of its probability, to that precision."""
    shots = sign_shots(min(max(precision, 1e-12), 0.5), risk)
    return replace(experiment, shots=min(shots, _MAX_SHOTS))


def _trace_of_root(matrix: NDArray[np.complex128], rank: int, shift: float = 0.0) -> float:
    largest = np.linalg.eigvalsh(matrix)[::-1][:rank]
    return float(np.sqrt((largest + shift).clip(0)).sum())
