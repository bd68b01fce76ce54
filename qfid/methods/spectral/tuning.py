"""The spectral method's tuned constants. Its interval is valid for any values of them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SpectralTuning:
    """Constants that are tuned for the fewest calls.

    Attributes:
        sampling_share: Of the risk, for finding the eigenvalues.
        gap_over_precision: Of a reading. It exceeds 4, so that the readings of one eigenvalue
            lie closer together than those of two.
        failure_share: A draw fails with this share of the smallest eigenvalue sought, so that
            this eigenvalue stands out from the failures.
        min_draws: Enough to notice an eigenvalue that is drawn twice as often as it should be.
        leak: Of a filter, over (ε/rank)². A singular Λ needs entries to ε², and the product
            around a cycle is far smaller still.
        max_leak: Over ε². The leak is raised up to this, if the degree would pass its limit.
        herald_miss: The amplitude with which the filter before a swap test may still fail.
            Failures are heralded, so amplifying further would cost more than it saves.
        max_herald_probability: That amplification counts on no larger chance of success.
        faint_product: A product of tree entries below this is amplified, for deeper circuits
            and fewer shots.
        gain_over_leak: So is one below this many leaks over the precision, lest they drown it.
        size_exponent: The first pass has the precision ε over this power of the rows of Λ.
        width_aim: Over ε, the width at which a later pass aims.
        precision_exponent: The precision goes as this power of the width. The truth is 1, or 2
            where Λ is singular.
        precision_factors: The least and the most by which one pass multiplies the precision.
    """

    sampling_share: float
    gap_over_precision: float
    failure_share: float
    min_draws: int
    leak: float
    max_leak: float
    herald_miss: float
    max_herald_probability: float
    faint_product: float
    gain_over_leak: float
    size_exponent: float
    width_aim: float
    precision_exponent: float
    precision_factors: tuple[float, float]
    max_passes: int


TUNING = SpectralTuning(
    sampling_share=0.2,
    gap_over_precision=4.5,
    failure_share=0.01,
    min_draws=1000,
    leak=1e-4,
    max_leak=2e-3,
    herald_miss=0.7,
    max_herald_probability=0.9,
    faint_product=1e-3,
    gain_over_leak=100,
    size_exponent=1.5,
    width_aim=1.6,
    precision_exponent=1.5,
    precision_factors=(0.03, 0.5),
    max_passes=8,
)

# Job files of versions 1 and 2 were planned with these. Never change them.
RELEASED_TUNING = SpectralTuning(
    sampling_share=0.2,
    gap_over_precision=4.5,
    failure_share=0.01,
    min_draws=1000,
    leak=1e-4,
    max_leak=2e-3,
    herald_miss=0.7,
    max_herald_probability=0.9,
    faint_product=1e-3,
    gain_over_leak=100,
    size_exponent=1.5,
    width_aim=1.6,
    precision_exponent=1.5,
    precision_factors=(0.03, 0.5),
    max_passes=8,
)
