"""Bounds on the mean of an operator in one state, or on the sum of two such means.

docs/proofs/measurement.md proves them, under "A known mean" and "An unknown mean".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from qfid.statistics.binomial import Floats
from qfid.statistics.concentration import chance_ceiling
from qfid.tomography.algebra import Form, Matrix
from qfid.tomography.calibration import Miscalibration
from qfid.tomography.frames import Frame
from qfid.tomography.samples import Reference, Sample

# These are tuned for narrow intervals. The bounds hold for any values.
_STAKE_MULTIPLES = np.array([0.4, 1, 1.7, 3, 6])  # of the stake that suits the guess
_STAKE_WEIGHTS = np.array([0.05, 0.65, 0.15, 0.1, 0.05])
_LARGEST_LOSS = 0.9  # the most of its capital that a stake loses on one shot
_STRETCHES = np.append(0, 2 ** np.arange(-2, 6.1, 0.25))  # the t for a partly seen operator

_NET_POINTS = 5  # for each dimension
_NET_REACH = 7 / 8


@dataclass(frozen=True, eq=False)
class Evidence:
    """A sample, and what is proven about its calibration if it has one."""

    sample: Sample
    miscalibration: Miscalibration | None = None

    @property
    def matrix(self) -> Matrix:
        return self.sample.matrix


Known = Evidence | Reference
"""What is known of a state."""


def ceiling(terms: Sequence[tuple[Known, Matrix]], risk: float) -> float:
    """The most of the sum of each operator's mean in its state.

    The operators must be chosen without a look at the counts, and no shot may serve two terms.
    """
    exact = 0.0
    measured = []
    for known, operator in terms:
        if isinstance(known, Reference):
            exact += mean(operator, known.matrix)
        else:
            measured.append((known, operator))
    if not measured:
        return exact

    bets = [_bet_on(evidence, operator) for evidence, operator in measured]
    seen = sum(bet.fitted for bet in bets) + _most_error(bets, risk)
    if all(evidence.sample.frame.complete for evidence, _ in measured):
        return exact + seen
    rests = sum(_unseen_rests(evidence.sample.frame, operator) for evidence, operator in measured)
    return exact + float((_STRETCHES * seen + rests).min())


def floor(known: Known, operator: Matrix, risk: float) -> float:
    """The least of the mean of an operator that was chosen without a look at the counts."""
    return -ceiling([(known, -operator)], risk)


def mean(operator: Matrix, state: Matrix) -> float:
    return float(np.vdot(operator, state).real)


class _Bet(NamedTuple):
    """One state's part in a known mean. The arrays have an entry for each outcome.

    Attributes:
        fitted: The mean in the fit, with the most that a miscalibration adds to it.
        least, most: The range of the unbiased score, less its centre.
        expected: About the counts that the guess predicts.
    """

    fitted: float
    least: Floats
    most: Floats
    counts: Floats
    expected: Floats


def _bet_on(evidence: Evidence, operator: Matrix) -> _Bet:
    sample = evidence.sample
    guessed = sample.read_frame.distributions(sample.guess)
    scores = _centred(sample.scores(sample.frame.coordinates(operator))[0], guessed)
    fitted = mean(operator, sample.matrix)
    slack = np.zeros_like(scores)
    if evidence.miscalibration:
        first_order = evidence.miscalibration.first_order(sample.counts)
        fitted += abs((first_order * scores).sum(axis=(1, 2))).sum()
        fitted += (abs(scores) * evidence.miscalibration.higher_orders(sample.counts)).sum()
        slack = evidence.miscalibration.slack(scores)
    return _Bet(
        fitted=fitted,
        least=(scores - slack).ravel(),
        most=(scores + slack).ravel(),
        counts=sample.counts.ravel(),
        expected=(sample.shots * guessed).ravel(),
    )


def _most_error(bets: Sequence[_Bet], risk: float) -> float:
    """The most by which the true mean exceeds the fitted one: inequality (1), over some stakes."""
    least = np.concatenate([bet.least for bet in bets])
    most = np.concatenate([bet.most for bet in bets])
    counts = np.concatenate([bet.counts for bet in bets])
    expected = np.concatenate([bet.expected for bet in bets])
    if not (least.any() or most.any()):
        return 0.0
    level = -math.log(risk)
    reach = float(max(most.max(), -least.min() / expected.sum()))
    variance = float(expected @ most**2)
    suited = 1 / (math.sqrt(variance / (2 * level)) + reach / 2)
    stakes = np.minimum(suited * _STAKE_MULTIPLES, _LARGEST_LOSS / reach)
    losses = np.maximum(_loss(np.outer(stakes, least)), _loss(np.outer(stakes, most)))
    hurdles = level + losses @ counts - np.log(_STAKE_WEIGHTS)

    # Each stake alone gives a ceiling. Their average reaches the hurdle a little sooner.
    alone = float((hurdles / stakes).min())

    def log_capital(share: float) -> float:
        return float(special.logsumexp(stakes * share * alone - hurdles))

    return alone * float(optimize.brentq(log_capital, 0, 1.001))


def _loss(values: Floats) -> Floats:
    """The proof's function φ."""
    return -values - np.log1p(-values)


def _unseen_rests(frame: Frame, operator: Matrix) -> Floats:
    """For each stretch t, the most of the mean of O − tO′, where O′ is the seen part of O."""
    seen_part = operator - frame.unseen_part(operator[None])[0]
    tops = np.linalg.eigvalsh(operator - _STRETCHES[:, None, None] * seen_part)[:, -1]
    return np.outer(frame.traces, tops).max(axis=0)


@dataclass(frozen=True, eq=False)
class Margin:
    """The most by which one state's fit overstates the mean of an operator that may be unknown.

    It is a sum of roots of quadratic forms. Each form Tr O·Σ(O) is given by its map Σ, which acts
    on a stack of operators.

    Attributes:
        variances_risk: That of the ceilings on the chances of the outcomes.
        level: ln(1/risk) for the mean itself.
        stretch: A factor on the sampling's part.
    """

    evidence: Evidence
    variances_risk: float
    level: float
    stretch: float = 1.0

    @classmethod
    def of_one_mean(cls, evidence: Evidence, *, variances_risk: float, risk: float) -> "Margin":
        """The margin of an operator that does not depend on the counts."""
        return cls(evidence, variances_risk, level=-math.log(risk))

    @classmethod
    def of_all_means(cls, evidence: Evidence, *, variances_risk: float, risk: float) -> "Margin":
        """A margin that holds for all operators at once."""
        level = len(evidence.sample.frame.seen) * math.log(_NET_POINTS) - math.log(risk)
        return cls(evidence, variances_risk, level=level, stretch=1 / _NET_REACH)

    def __call__(self, operator: Matrix) -> float:
        sizes = [math.sqrt(max(mean(operator, form(operator[None])[0]), 0)) for form in self.forms]
        return sum(sizes)

    @property
    def forms(self) -> list[Form]:
        """All the forms. That of the sampling comes first."""
        frame = self.evidence.sample.frame
        forms: list[Form] = [self._sampling]
        if self.evidence.miscalibration:
            forms += [self._first_order, self._higher_orders]
        if not frame.complete:
            forms.append(lambda operators: max(frame.traces) ** 2 * frame.unseen_part(operators))
        return forms

    def _sampling(self, operators: Matrix) -> Matrix:
        return 2 * self.level * self.stretch**2 * self._variance(operators)

    def _first_order(self, operators: Matrix) -> Matrix:
        frame = self.evidence.sample.frame
        columns = self._calibration_shifts
        count = columns.shape[1]  # a ball of radius √count holds the cube of their factors
        return frame.matrices(count * columns @ (columns.T @ frame.coordinates(operators)))

    def _higher_orders(self, operators: Matrix) -> Matrix:
        assert self.evidence.miscalibration is not None
        changes = self.evidence.miscalibration.higher_orders(self.evidence.sample.counts)
        return float((changes**2 / self._weights).sum()) * self._variance(operators)

    def _variance(self, operators: Matrix) -> Matrix:
        """The map of the proof's form v."""
        sample = self.evidence.sample
        scores = _centred(sample.scores(sample.frame.coordinates(operators)), self._weights)
        return sample.frame.matrices(sample.shifts(self._weights * scores))

    @cached_property
    def _weights(self) -> Floats:
        """For each outcome, the proof's V."""
        sample = self.evidence.sample
        own_risk = self.variances_risk / sample.counts.size
        most_expected = sample.shots * chance_ceiling(sample.counts, sample.shots, own_risk)
        skew = math.sqrt(2 * self.level) / 6
        weights = (skew + np.sqrt(most_expected + skew**2)) ** 2
        if self.evidence.miscalibration:
            return self.evidence.miscalibration.inflated(weights)
        return weights

    @cached_property
    def _calibration_shifts(self) -> Floats:
        assert self.evidence.miscalibration is not None
        sample = self.evidence.sample
        return sample.shifts(self.evidence.miscalibration.first_order(sample.counts))


def _centred(scores: Floats, weights: Floats) -> Floats:
    """The scores, less their weighted average in each setting."""
    centres = (scores * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
    return scores - centres
