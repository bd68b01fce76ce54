"""The paper's table of complexities."""

from qfid.errors import InputError


def scalings(rank: float, epsilon: float, *, gap: float | None = None) -> dict[str, float]:
    """Each row's growth in oracle calls or copies, without constants and logarithms.

    The keys are "wang", "block-encoding", "block-encoding from copies", "lower bound" (on
    copies) and, given the gap, "spectral". Tomography's row and the variational one have no
    formula in the rank.
    """
    is_valid_gap = gap is None or 0 < gap <= 1
    if not (rank >= 1 and 0 < epsilon < 1 and is_valid_gap):
        raise InputError("the rank must be at least 1, epsilon in (0, 1), and the gap in (0, 1]")
    try:
        rows = {
            "wang": rank**21.5 / epsilon**23.5,
            "block-encoding": rank**2.5 / epsilon**5,
            "block-encoding from copies": rank**5.5 / epsilon**12,
            "lower bound": rank / epsilon,
        }
        if gap is not None:
            resolution = min(epsilon**7 / rank**3, gap)
            sampling = (rank / resolution) ** 3
            rows["spectral"] = rank**10.5 / (epsilon**25 * gap) + sampling
    except (OverflowError, ZeroDivisionError) as error:
        raise InputError("the scalings at this rank and epsilon do not fit a float") from error
    return rows
