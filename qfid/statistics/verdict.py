"""What an interval says about a question of yes or no."""

from qfid.statistics.binomial import Interval


def verdict(interval: Interval, at_least: float | None, *, margin: float = 0.0) -> bool | None:
    """Whether the value in the interval reaches `at_least`.

    It is None if that was not asked, or if the interval leaves it open once it is widened by
    `margin` on both sides. Ends that contradict each other prove nothing either way.
    """
    low, high = interval
    if at_least is None or low > high:
        return None
    if low - margin >= at_least:
        return True
    if high + margin < at_least:
        return False
    return None
