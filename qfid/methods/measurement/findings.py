"""From the analysis of counts to the estimate that a user is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from qfid.methods.design import Estimate
from qfid.methods.measurement import departures
from qfid.methods.options import Options
from qfid.statistics.binomial import Interval
from qfid.statistics.ledger import Ledger
from qfid.statistics.verdict import verdict
from qfid.tomography import likelihood, resampling
from qfid.tomography.algebra import Matrix, fidelity, nearest_state
from qfid.tomography.intervals import interval
from qfid.tomography.samples import Data, Sample

ROUNDING = 2e-7
"""Added on both sides of an interval, for the synthesis of gates and for floating point."""

TOO_FEW_RECORDED = "the recorded counts have too few shots or bases"

_CONTRADICTION = (
    "the bounds that the counts give contradict each other or the estimate, so nothing is proven: "
    "the interval is all of [0, 1], and the estimate is no guarantee"
)
_OUTSIDE = (
    "the estimate lies outside the interval, as it can when the shots are few; only the interval "
    "is proven"
)
_INCOMPLETE = (
    "bases are missing, so many states fit equally well: the estimate and the fitted states are "
    "of just one of them, and only the interval allows for all"
)


class Finding(Protocol):
    """What counts suggest, beside what they prove."""

    @property
    def estimate(self) -> float:
        """The best estimate of F."""

    @property
    def max_shift(self) -> float:
        """How far, over ε, that may be moved towards the middle of a lopsided interval."""

    def details(self, risk: float) -> dict[str, Any]:
        """Further fields of the result. `risk` is that of a raw interval among them."""


@dataclass(frozen=True, eq=False)
class IdealFinding:
    """What the samples of two ideal states suggest. Only F matters here, and not the states."""

    rho: Data
    sigma: Data

    max_shift = 0.25

    @property
    def estimate(self) -> float:
        return fidelity(*self._states)

    def details(self, risk: float) -> dict[str, Any]:
        return {"fitted_states": as_rows(self._states)}

    @cached_property
    def _states(self) -> list[Matrix]:
        return [nearest_state(self.rho.matrix), nearest_state(self.sigma.matrix)]


@dataclass(frozen=True, eq=False)
class RealFinding:
    """What an apparatus's counts suggest: the most likely states, and how well they fit."""

    rho: Data
    sigma: Data
    independent: bool = True

    max_shift = 0.0  # the standard error is that of the best estimate

    @property
    def estimate(self) -> float:
        return fidelity(*self._states) + self._assessment.correction

    def details(self, risk: float) -> dict[str, Any]:
        assessment = self._assessment
        named = zip(("rho", "sigma"), assessment.misfits, strict=True)
        notices = [misfit_notice(name, misfit) for name, misfit in named if misfit]
        guaranteed = not notices
        if assessment.standard_error is None:
            notices.append(_INCOMPLETE)
        elif self.independent and abs(assessment.bias) > assessment.spread:
            notices.append(_bias_notice(assessment))
        return {
            "fitted_states": as_rows(self._states),
            "standard_error": assessment.standard_error,
            "departures": departures.between(self.rho, self.sigma),
            "guaranteed": guaranteed,
            "notices": notices,
            **self._raw_values(risk),
        }

    @cached_property
    def _states(self) -> list[Matrix]:
        return [likelihood.most_likely(self.rho), likelihood.most_likely(self.sigma)]

    @cached_property
    def _assessment(self) -> resampling.Assessment:
        return resampling.assess(self.rho, self.sigma, self._states, independent=self.independent)

    def _raw_values(self, risk: float) -> dict[str, Any]:
        """The estimate and interval with readout left uncorrected, if it has been corrected."""
        if not any(isinstance(data, Sample) and data.readout for data in (self.rho, self.sigma)):
            return {}
        rho = _uncorrected(self.rho)
        sigma = _uncorrected(self.sigma)
        low, high = interval(rho, sigma, Ledger(risk), independent=self.independent)
        raw = fidelity(likelihood.most_likely(rho), likelihood.most_likely(sigma))
        return {
            "raw_fidelity": min(max(raw + self._assessment.correction, 0), 1),
            "raw_interval": (low, high) if low <= high else (0.0, 1.0),
        }


def narrowed(proven: Interval, found: Interval) -> Interval:
    """What two intervals prove together, once rounding is allowed for in the second."""
    return max(proven[0], found[0] - ROUNDING), min(proven[1], found[1] + ROUNDING)


def accuracy(estimate: float, proven: Interval, *, max_shift: float) -> float:
    """The least ε that is met, if the estimate may be moved by `max_shift`·ε."""
    low, high = proven
    farthest = max(estimate - low, high - estimate)
    return max((high - low) / 2, farthest / (1 + max_shift))


def is_enough(finding: Finding, proven: Interval, options: Options) -> bool:
    """Whether the user's question is answered, or more counts could not answer it."""
    low, high = proven
    if low > high or verdict(proven, options.at_least) is not None:
        return True
    if high - low > 2 * options.epsilon:  # this spares the estimate, which may be slow
        return False
    return accuracy(finding.estimate, proven, max_shift=finding.max_shift) <= options.epsilon


def conclude(
    finding: Finding,
    proven: Interval,
    options: Options,
    *,
    ledger: Ledger,
    shortfall: str | None,
    notices: Sequence[str] = (),
) -> Estimate:
    """The final estimate. `shortfall` says why the aim was not reached, if it was not."""
    details = finding.details(options.risk)
    notices = [*notices, *details.get("notices", ())]
    value = finding.estimate
    low, high = proven
    inside = low <= value <= high
    if low > high or not (inside or details.get("guaranteed", True)):
        details |= {"guaranteed": False, "notices": [*notices, _CONTRADICTION]}
        return Estimate(value, (0.0, 1.0), details, ledger)

    if not finding.max_shift:
        if not inside:
            notices.append(_OUTSIDE)
    elif shortfall or verdict(proven, options.at_least) is not None:
        value = min(max(value, low), high)
    else:
        value = Estimate.near(value, proven, options.epsilon).fidelity
    if shortfall:
        notices.append(f"the estimate is not proven to be within ε of F, since {shortfall}")
    return Estimate(value, proven, details | {"notices": notices}, ledger)


def _uncorrected(data: Data) -> Data:
    return replace(data, readout=None) if isinstance(data, Sample) else data


def _bias_notice(assessment: resampling.Assessment) -> str:
    size = abs(assessment.bias)
    direction = "high" if assessment.bias > 0 else "low"
    treatment = "The estimate is not corrected for that, but its standard error includes it"
    if assessment.correction:
        treatment = f"So the estimate is their fidelity {assessment.correction:+.2g}"
    return (
        f"with these shots, the fidelity of the most likely states tends to be too {direction}, by "
        f"about {size:.2g}, where its spread is {assessment.spread:.2g}. {treatment}"
    )


def misfit_notice(name: str, misfit: resampling.Misfit) -> str:
    return (
        f"the counts of {name} fit no single state: their deviance is {misfit.deviance:,.0f}, "
        f"where about {misfit.expected:,.0f} is expected. The state may have drifted, or its bases "
        "may be wrongly labelled or set by noisy gates. So nothing is proven: the estimate is that "
        "of the state which fits best, and the interval is no guarantee"
    )


def as_rows(states: list[Matrix]) -> tuple[Any, ...]:
    """Matrices as nested tuples, which a frozen result can hold and compare."""
    return tuple(tuple(tuple(row) for row in state.tolist()) for state in states)
