"""The best accuracy that a device's noise leaves within reach."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SIGNAL
from qfid.errors import QfidError
from qfid.jobs.billing import Fits
from qfid.methods import ALL_ROUND, METHODS
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.states import State

_EPSILONS = (0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3)
_DEGREES = (1, 3, 5, 7, 9, 13, 19, 27, 39, 55, 79, 111, 159, 223, 319)
_MAX_SHOTS = 1_000_000  # with the companion circuits, some twenty minutes of QPU time


def residual(signal: float) -> float:
    """About how far off F stays after mitigation. Fitted to simulated noise: it is no bound."""
    return 0.1 * (1 - signal) ** 2


def best_accuracy(
    rho: State, sigma: State, own: str, options: Options, decay: float, fits: Fits
) -> tuple[float | None, dict[str, Any]]:
    """The least sum of a plan's epsilon and its residual, and the options of that plan.

    `decay` is −ln(signal) for each two-qubit gate before routing. Other methods are tried only
    if the plan's own reaches nothing.
    """
    # The residual is that of mitigated counts.
    for method in (each for each in dict.fromkeys([own, *METHODS]) if each not in ALL_ROUND):
        sketch = partial(_sketch, rho, sigma, method, options)
        if found := list(_candidates(sketch, method, decay, fits)):
            total, best = min(found, key=lambda pair: pair[0])
            return math.ceil(total * 1000) / 1000, best
    return None, {}


def _candidates(
    sketch: Callable[[float, int], Design | None], method: str, decay: float, fits: Fits
) -> Iterator[tuple[float, dict[str, Any]]]:
    """For each cap on the degrees, the tightest plan with few enough shots, while it survives."""

    def signal(design: Design) -> float:
        return math.exp(-decay * design.resources.two_qubit_gates)

    def affordable(cap: int, epsilon: float) -> bool:
        design = sketch(epsilon, cap)
        if design is None:
            return False
        cost, left = design.resources, max(signal(design), MIN_SIGNAL)
        few = cost.shots * overhead(left) <= _MAX_SHOTS
        return few and fits(cost.two_qubit_gates, cost.shots, left)

    for cap in _DEGREES:
        index = bisect_left(_EPSILONS, True, key=partial(affordable, cap))
        if index == len(_EPSILONS):
            continue
        design = sketch(_EPSILONS[index], cap)
        if design is None or signal(design) < MIN_SIGNAL:
            return
        options = {"method": method, "estimator": "shots", "epsilon": _EPSILONS[index]}
        total = _EPSILONS[index] + residual(signal(design))
        if not design.polynomials:
            yield total, options
            return
        yield total, options | {"max_degree": cap}


def _sketch(
    rho: State, sigma: State, method: str, options: Options, epsilon: float, cap: int
) -> Design | None:
    options = replace(options, epsilon=epsilon, max_degree=cap, estimator="shots", at_least=None)
    try:
        return METHODS[method](rho, sigma, options, forecast=True)
    except QfidError:
        return None
