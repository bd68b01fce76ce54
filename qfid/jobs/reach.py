"""The best accuracy that a device's noise leaves within reach."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SIGNAL
from qfid.errors import QfidError
from qfid.jobs.billing import Fits
from qfid.methods import METHODS
from qfid.methods.design import Design, polynomials_of
from qfid.methods.request import Request

_EPSILONS = (0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3)
_DEGREES = (1, 3, 5, 7, 9, 13, 19, 27, 39, 55, 79, 111, 159, 223, 319)
_MAX_SHOTS = 1_000_000  # with the companion circuits, some twenty minutes of QPU time


def residual(signal: float) -> float:
    """About how far off F stays after mitigation. Fitted to simulated noise: it is no bound."""
    return 0.1 * (1 - signal) ** 2


class Reachable(NamedTuple):
    """A plan's epsilon plus its residual, and the options of that plan."""

    epsilon: float
    options: dict[str, Any]


def best_accuracy(request: Request, decay: float, fits: Fits) -> Reachable | None:
    """The most accurate plan that survives on a device, and that its quota pays for.

    `decay` is −ln(signal) for each two-qubit gate before routing. Other methods are tried only
    if the request's own reaches nothing.
    """
    others = [method for method in METHODS.values() if method != request.method]
    for method in (request.method, *others):
        if method.single_copies:  # its counts are not mitigated, so the residual does not apply
            continue
        found = list(_candidates(replace(request, method=method, stored_design=None), decay, fits))
        if found:
            best = min(found, key=lambda each: each.epsilon)
            return Reachable(math.ceil(best.epsilon * 1000) / 1000, best.options)
    return None


def _candidates(request: Request, decay: float, fits: Fits) -> Iterator[Reachable]:
    """For each cap on the degrees, the tightest plan with few enough shots, while it survives."""

    def signal(design: Design) -> float:
        return math.exp(-decay * design.resources.two_qubit_gates)

    def affordable(epsilon: float, *, cap: int) -> bool:
        design = _forecast(request, epsilon=epsilon, cap=cap)
        if design is None:
            return False
        cost = design.resources
        surviving = max(signal(design), MIN_SIGNAL)
        few = cost.shots * overhead(surviving) <= _MAX_SHOTS
        return few and fits(cost.two_qubit_gates, cost.shots, surviving)

    for cap in _DEGREES:
        index = bisect_left(_EPSILONS, True, key=partial(affordable, cap=cap))
        if index == len(_EPSILONS):
            continue
        epsilon = _EPSILONS[index]
        design = _forecast(request, epsilon=epsilon, cap=cap)
        if design is None or signal(design) < MIN_SIGNAL:
            return
        options = {"method": request.method.name, "estimator": "shots", "epsilon": epsilon}
        total = epsilon + residual(signal(design))
        if not polynomials_of(design):
            yield Reachable(total, options)
            return
        yield Reachable(total, options | {"max_degree": cap})


def _forecast(request: Request, *, epsilon: float, cap: int) -> Design | None:
    """The forecast of a plain estimate at this accuracy and cap on the degrees, if there is one."""
    options = replace(
        request.options, epsilon=epsilon, max_degree=cap, estimator="shots", at_least=None
    )
    try:
        return replace(request, options=options).forecast
    except QfidError:
        return None
