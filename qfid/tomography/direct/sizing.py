"""How many bases and shots a round needs. No interval rests on these forecasts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qfid.errors import RefusedError
from qfid.statistics.betting import values_needed
from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.direct.bias import calibration_bias, calibration_spread
from qfid.tomography.direct.estimates import CALIBRATION_SHARE, ROUNDING, root
from qfid.tomography.direct.scores import IDLE, Outcomes, Scores, variance_at
from qfid.tomography.direct.selection import Selection, Size, fixed_bases
from qfid.tomography.direct.stabilisers import Stabilisers

MAX_CIRCUITS = 200_000

_CIRCUIT_COST = 20  # in shots
_SAFETY = 0.95  # the part of the allowed error that a round aims at
_READOUT_MARGIN = 0.5  # in standard deviations of each error
_FIDELITY_MARGIN = 1.5  # in standard errors of F²
_UNSEEN_EXTREMES = 8  # shots
_SPARE_SHOTS = 600  # in fixed bases, where they cost far less than another round would
_SHOT_CHOICES = np.unique(np.geomspace(1, 10**7, 70).astype(int))
_CALIBRATION_CHOICES = np.geomspace(256, 256 * 2**28, 85).astype(int).tolist()

_USUAL_FIDELITY = 0.9
_USUAL_READOUT_ERROR = 0.01
_USUAL_RISK = 0.04
_SAMPLE_BASES = 64

_SHARE_BETWEEN_BASES = 0.01  # of the variance; fitted to centred scores under depolarising noise
_GENERIC_REACH_PER_QUBIT = 1.27  # fitted to random states of 3 to 12 qubits

_SCOUTING_CIRCUITS_PER_REACH = 16
_LEAST_SCOUTING_CIRCUITS = 48
_MOST_SCOUTING_CIRCUITS = 2000
_SCOUTING_SHOTS = 32
_MOST_SCOUTING_GROWTH = 30
_SCOUTING_CALIBRATION_SHOTS = 256  # for one qubit, and growing as the root of their number


@dataclass(frozen=True)
class _Moments:
    """The mean of F² to plan for, and the scores' variance within a basis and between bases."""

    square: float
    within: float
    between: float


def forecast(
    scores: Scores,
    *,
    epsilon: float,
    risk: float,
    fidelity: float = _USUAL_FIDELITY,
    readout_error: float | Floats = _USUAL_READOUT_ERROR,
) -> Size:
    """The likely size of the round that reaches the accuracy `epsilon`, before any counts.

    `readout_error` is one chance for all, or the two chances of each qubit.

    Raises:
        RefusedError: If that round would have too many circuits. The message gives its cost.
    """
    first = first_size(scores)
    errors = np.full((scores.width, 2), readout_error)
    readout = Readout(errors, shots=(first.calibration_shots, first.calibration_shots))
    adapted = scores.adapted(readout)
    moments = _expected_moments(adapted, readout, first, square=fidelity**2)
    size = _cheapest(adapted, _somewhat_worse(readout), moments, epsilon, risk)
    _check_circuits(size, epsilon)
    return size


def first_size(scores: Scores) -> Size:
    """The size of a small round, from whose counts the next can be sized."""
    calibration_shots = math.ceil(_SCOUTING_CALIBRATION_SHOTS * math.sqrt(scores.width))
    exact_reach = scores.reach(Readout.exact(scores.width))
    wanted = _SCOUTING_CIRCUITS_PER_REACH * exact_reach
    circuits = math.ceil(np.clip(wanted, _LEAST_SCOUTING_CIRCUITS, _MOST_SCOUTING_CIRCUITS))
    bases = fixed_bases(scores)
    if bases is None or len(bases) > 2 * circuits:
        # Correcting the readout of many qubits spreads the scores.
        usual_reach = scores.reach(Readout(np.full((scores.width, 2), _USUAL_READOUT_ERROR)))
        shots = _SCOUTING_SHOTS * int(np.clip(usual_reach / exact_reach, 1, _MOST_SCOUTING_GROWTH))
        return Size(circuits, shots, calibration_shots, drawn=True)
    shots = math.ceil(circuits * _SCOUTING_SHOTS / len(bases))
    return Size(len(bases), shots, calibration_shots, drawn=False)


def next_size(
    selection: Selection, outcomes: Outcomes, readout: Readout, *, epsilon: float, risk: float
) -> Size:
    """The size of a round that should reach the accuracy `epsilon`, from an earlier round.

    It is for the scores `selection.scores.adapted(readout)`, and its shots are those that are kept.
    If that would take too many circuits, it has as many as a round may.

    Raises:
        RefusedError: If the earlier round had that many too. The message gives the cost.
    """
    if not outcomes.shots.any():
        raise RefusedError("no shot was kept")
    moments = _observed_moments(selection, outcomes, readout)
    scores = selection.scores.adapted(readout)
    size = _cheapest(scores, _somewhat_worse(readout), moments, epsilon, risk)
    if len(selection.bases) >= MAX_CIRCUITS:
        _check_circuits(size, epsilon)
    return replace(size, circuits=min(size.circuits, MAX_CIRCUITS))


def generic_shot_digits(width: int, epsilon: float) -> float:
    """The logarithm to base 10 of the shots for a random target, if its table could be made."""
    room = _room(_USUAL_FIDELITY**2, epsilon)
    shots_per_variance = values_needed(room, 1.0, reach=1.0, risk=_USUAL_RISK)
    growth_per_qubit = variance_at(_GENERIC_REACH_PER_QUBIT) / variance_at(1)
    return math.log10(shots_per_variance * variance_at(1)) + width * math.log10(growth_per_qubit)


def _observed_moments(selection: Selection, outcomes: Outcomes, readout: Readout) -> _Moments:
    """The moments that a round shows, each moved by about its error to the costly side."""
    scores = selection.scores
    circuits = len(selection.bases)
    values = scores.values(selection.bases, outcomes, readout)
    kept = outcomes.sums(1.0, circuits) > 0
    shots = outcomes.sums(1.0, circuits)[kept]
    means = outcomes.sums(values, circuits)[kept] / shots
    squares = outcomes.sums(values**2, circuits)[kept] / shots
    weights = _circuit_weights(selection)[kept]
    weights /= weights.sum()

    mean = float(weights @ means)
    deviations = (means - mean) ** 2
    spread = float(weights @ deviations)
    variances = (squares - means**2) * shots / np.maximum(shots - 1, 1)
    between = max(spread - float(weights @ (variances / shots)), 0)
    between += math.sqrt(weights**2 @ (deviations - spread) ** 2)
    seen = _Moments(scores.offset + mean, float(weights @ variances), between)
    variance = float(weights**2 @ deviations)
    return _cautious(seen, scores, readout, shots=shots.sum(), variance=variance)


def _expected_moments(scores: Scores, readout: Readout, first: Size, *, square: float) -> _Moments:
    """The moments that `_observed_moments` is likely to find in a first round."""
    variance = _expected_variance(scores, readout, square=square)
    between = _SHARE_BETWEEN_BASES * variance
    within = variance - between
    spread = between + within / first.shots  # of one circuit's mean
    between += spread * math.sqrt(2 / first.circuits)
    shots = first.circuits * first.shots
    seen = _Moments(square, within, between)
    return _cautious(seen, scores, readout, shots=shots, variance=spread / first.circuits)


def _expected_variance(scores: Scores, readout: Readout, *, square: float) -> float:
    if not isinstance(scores, Stabilisers):
        return scores.usual_variance(readout)
    # A stabiliser's score is a product of signs, each enlarged by its qubit's correction.
    bases = scores.draw(_SAMPLE_BASES, np.random.RandomState(0))
    squares = np.where(bases == IDLE, 1, readout.contrasts**-2).prod(axis=1)
    return float(squares.mean()) - (square - scores.offset) ** 2


def _cautious(
    seen: _Moments, scores: Scores, readout: Readout, *, shots: float, variance: float
) -> _Moments:
    """The moments to plan for, after so many shots whose mean score has that variance."""
    # Scores at the far end of the range are rare, so a few more may come than were seen.
    extreme = scores.reach(readout) + abs(seen.square - scores.offset)
    within = seen.within + _UNSEEN_EXTREMES * extreme**2 / shots
    error = math.hypot(math.sqrt(variance), seen.square * calibration_spread(readout))
    # If F² may be 0, planning for that could cost thousands of times too much.
    planned_square = max(seen.square - _FIDELITY_MARGIN * error, error)
    return _Moments(planned_square, within, seen.between)


def _somewhat_worse(readout: Readout) -> Readout:
    """The readout to plan for, since the next calibration may show more errors."""
    if readout.shots is None:
        return readout
    shots = np.array(readout.shots)
    deviations = np.sqrt(readout.errors * shots + 1) / shots
    # After a calibration of very few shots, the margin alone could leave no contrast.
    margins = np.minimum(_READOUT_MARGIN * deviations, readout.contrasts[:, None] / 8)
    return replace(readout, errors=readout.errors + margins)


def _circuit_weights(selection: Selection) -> np.ndarray:
    """How much each circuit counts in the mean score, up to a common factor."""
    if selection.drawn:
        return np.ones(len(selection.bases))
    _, basis, repeats = np.unique(selection.bases, axis=0, return_inverse=True, return_counts=True)
    return selection.scores.chances(selection.bases) / repeats[basis.ravel()]


def _room(square: float, epsilon: float) -> float:
    """How far F² may be off, for F to be within `epsilon`."""
    return _SAFETY * epsilon * max(2 * root(square) - epsilon, epsilon)


def _cheapest(
    scores: Scores, readout: Readout, moments: _Moments, epsilon: float, risk: float
) -> Size:
    """The size that costs least, among those that should be accurate enough."""
    reach = scores.reach(readout)
    room = _room(moments.square, epsilon) - scores.truncation - ROUNDING * reach
    mean = abs(moments.square - scores.offset)
    calibration_risk = CALIBRATION_SHARE * risk
    sampling_risk = risk - calibration_risk
    bases = fixed_bases(scores)
    weights = None if bases is None else _circuit_weights(Selection(scores, bases, drawn=False))

    sizes = []
    for calibration_shots in _CALIBRATION_CHOICES:
        calibrated = replace(readout, shots=(calibration_shots, calibration_shots))
        bias = calibration_bias(calibrated, sensitivity=scores.sensitivity, risk=calibration_risk)
        error = room - bias
        if error <= 0:
            continue
        variances = moments.between + moments.within / _SHOT_CHOICES
        draws = values_needed(error, variances, reach=reach + mean, risk=sampling_risk)
        best = np.argmin(draws * (_SHOT_CHOICES + _CIRCUIT_COST))
        shots = int(_SHOT_CHOICES[best])
        sizes.append(Size(math.ceil(draws[best]), shots, calibration_shots, drawn=True))
        if weights is not None:
            factors = len(weights) * weights
            variance = (moments.between + moments.within) * np.mean(factors**2)
            scaled_reach = reach * factors.max() + mean
            total = values_needed(error, variance, reach=scaled_reach, risk=sampling_risk)
            shots = math.ceil((total + _SPARE_SHOTS) / len(weights))
            sizes.append(Size(len(weights), shots, calibration_shots, drawn=False))

    if not sizes:
        shots_needed = moments.within / epsilon**2
        raise RefusedError(
            f"the scores reach {reach:.3g}, which takes over {shots_needed:.0e} shots; with their "
            f"rounding and the calibration, no round can prove an accuracy of {epsilon:.3g}"
        )
    return min(sizes, key=lambda each: each.total_shots + _CIRCUIT_COST * each.circuits)


def _check_circuits(size: Size, epsilon: float) -> None:
    if size.circuits > MAX_CIRCUITS:
        raise RefusedError(
            f"an accuracy of {epsilon:.3g} would take about {size.total_shots:.1e} shots in "
            f"{size.circuits:.1e} bases, and a round has at most {MAX_CIRCUITS:,} bases"
        )
