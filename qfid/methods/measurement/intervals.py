"""The interval for F that one round proves: the best of several bounds, within one risk."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from qfid.methods.measurement import bounds
from qfid.methods.measurement.frames import Matrix, pauli_frame
from qfid.methods.measurement.parities import least_overlap
from qfid.methods.measurement.regions import Region, Sample
from qfid.methods.measurement.views import Known, Seen
from qfid.statistics.binomial import Interval

Shown = Sample | Known
View = Seen | Known

# Floors for the balance, in multiples of the noise. The bounds hold for any values.
UPPER_FLOORS = (1e-4, 1e-3, 1e-2, 0.1, 1, 10)
LOWER_FLOORS = (0.2, 3, 30)
FORESEEN_FLOOR = 4
_PAULIS_TRIED = 8


def interval(
    rho: Shown, sigma: Shown, risk: float, *, recorded: bool = False, rough: bool = False
) -> Interval:
    """It misses F with at most `risk`. Counts that fit no state can make it empty.

    Args:
        recorded: Some counts are a user's, so nothing was known of that state beforehand.
        rough: It is for a forecast, and need not hold.
    """
    for sample, reference in ((rho, sigma), (sigma, rho)):
        if isinstance(sample, Sample) and isinstance(reference, Known) and reference.pure:
            # F² is then one mean. Only a calibration needs the region.
            view = Seen(sample, risk, means=2, whole=0.02)
            least, most = -view.ceiling(-reference.estimate), view.ceiling(reference.estimate)
            return _root(least), _root(most)
    samples = [each for each in (rho, sigma) if isinstance(each, Sample)]
    first, second = (_view(each, risk / len(samples), recorded) for each in (rho, sigma))
    noise = max(map(_noise, samples))
    regions, lows, highs = (first.region, second.region), [0.0], [1.0]
    if len(samples) == 1 or not np.array_equal(samples[0].counts, samples[1].counts):
        lows.append(_root(_least_overlap(first, second)))
    uppers, lowers = ([*_balances(*regions, noise, each)] for each in (UPPER_FLOORS, LOWER_FLOORS))
    ceilings: list[Callable[[Matrix], float]] = [each.ceiling for each in regions]
    if recorded:
        highs.append(_by_one_pauli(first, second))
    else:
        foreseen = bounds.balance(rho.guess, sigma.guess, FORESEEN_FLOOR * noise)
        uppers, lowers = [*uppers, foreseen], [*lowers, foreseen]
        ceilings = list(map(_helped, (first, second), foreseen.operators))

    def traces(chosen: bounds.Balance, sign: int) -> tuple[float, float]:
        """The most of Tr A and Tr B, or for the sign −1 the least."""
        forward, backward = chosen.operators
        return sign * ceilings[0](sign * forward), sign * ceilings[1](sign * backward)

    def lower(chosen: bounds.Balance, rough: bool = True) -> float:
        return bounds.lower_bound(
            *traces(chosen, -1), bounds.distance(*regions, chosen, rough=rough)
        )

    highs += [bounds.upper_bound(*traces(each, 1)) for each in uppers]
    value, place = max((lower(each), place) for place, each in enumerate(lowers))
    if value > max(lows):
        lows.append(value if rough else lower(lowers[place], rough=False))
    return min(max(lows), 1.0), min(highs)


def _helped(view: View, foreseen: Matrix) -> Callable[[Matrix], float]:
    """A ceiling for any mean. The region need only bound how it differs from a foreseen one."""
    known = [(0 * foreseen, 0.0), *((e, view.ceiling(e)) for e in (foreseen, -foreseen))]
    return lambda operator: min(most + view.region.ceiling(operator - e) for e, most in known)


def _view(shown: Shown, risk: float, recorded: bool) -> View:
    if isinstance(shown, Known):
        return shown
    if recorded:
        return Seen(shown, risk, means=1, whole=0.15, parities=0.4)
    return Seen(shown, risk, means=3, whole=0.4)


def _noise(sample: Sample) -> float:
    """About the squared Bures radius of its region."""
    return min((sample.frame.dimension**2 + 12) / float(sample.shots.mean()), 1)


def _balances(
    rho: Region, sigma: Region, noise: float, floors: tuple[float, ...]
) -> Iterator[bounds.Balance]:
    return (bounds.balance(rho.centre, sigma.centre, max(noise * each, 1e-14)) for each in floors)


def _least_overlap(rho: View, sigma: View) -> float:
    """Of Tr ρσ, which is at most F². Each state's counts know nothing of the other's centre."""
    if isinstance(rho, Seen) and isinstance(sigma, Seen) and rho.counted and sigma.counted:
        return least_overlap(rho.parities, sigma.parities, rho.spend() + sigma.spend())
    first, second = rho.region, sigma.region
    linear = -rho.ceiling(-second.centre) - sigma.ceiling(-first.centre)
    return linear - float(np.vdot(first.centre, second.centre).real) - first.radius * second.radius


def _by_one_pauli(rho: View, sigma: View) -> float:
    """F is at most the fidelity of the two coins that one Pauli operator makes of the states."""
    frame = pauli_frame(len(rho.region.centre).bit_length() - 1)
    gaps = abs(frame.coordinates(rho.region.centre - sigma.region.centre))[:, 0]
    widest = 0.0
    for index in np.argsort(-gaps)[:_PAULIS_TRIED].tolist():
        first, second = (np.arcsin(np.clip(e.pauli_range(index), -1, 1)) for e in (rho, sigma))
        widest = max(widest, first[0] - second[1], second[0] - first[1])
    return math.cos(widest / 2)


def _root(square: float) -> float:
    return math.sqrt(min(max(square, 0), 1))
