"""What reading and truncating the states does to F, whatever the method."""

from dataclasses import replace

from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.states import State

_LEAST_EPSILON = 1e-9


def round_off(rho: State, sigma: State) -> dict[str, float]:
    """The budget's term for the eigenvalues of a matrix that were counted as zero, if any were."""
    shift = rho._definition.round_off + sigma._definition.round_off
    return {"round-off of the matrices": shift} if shift else {}


def net_options(rho: State, sigma: State, options: Options) -> Options:
    """With the epsilon that is left for the method: at least half of it."""
    shift = min(sum(round_off(rho, sigma).values()), options.epsilon / 2)
    return replace(options, epsilon=max(options.epsilon - shift, _LEAST_EPSILON))


def notices(rho: State, sigma: State, options: Options, design: Design) -> tuple[str, ...]:
    states = (("rho", rho), ("sigma", sigma))
    found = [f"{name}: {notice}" for name, state in states for notice in state.notices]
    if (shift := sum(round_off(rho, sigma).values())) > options.epsilon / 2:
        found.append(
            f"the round-off in the matrices leaves F open by {shift:.2g}, so the interval is wider "
            "than 2ε; give them in double precision, or a pure state as a vector"
        )
    if (design.truncation_bound or 0) > options.epsilon:
        found.append(
            f"threshold={options.threshold:g} drops the eigenvalues of rho below it, so the value "
            f"is a truncated fidelity, up to {design.truncation_bound:.3g} below F. It does not "
            "test whether F reaches that number: at_least does"
        )
    return tuple(found)
