"""Measuring Λ through eigenstate filters: weights, swap tests, moduli, and then cycles."""

import math
from collections.abc import Generator
from itertools import combinations

import numpy as np

from qfid.methods.design import Round
from qfid.methods.options import Options
from qfid.methods.spectral.circuits import Circuits
from qfid.methods.spectral.cycles import closing_cycles, with_phase
from qfid.methods.spectral.entries import Entries, Pass, with_precision
from qfid.methods.spectral.gaps import Promise, broken
from qfid.methods.spectral.sampling import Collection
from qfid.polynomials import solve_phases
from qfid.polynomials.filters import HEIGHT, eigenvalue_filter
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.polynomials.series import Floats
from qfid.states import Oracle
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.concentration import amplitude_interval, sign_mean
from qfid.statistics.counts import Counts

Bounding = Generator[Round, list[Counts], Floats]


class FilteredEigenstates:
    """The eigenvectors of the collected eigenvalues, reached by filters with error `leak`."""

    def __init__(
        self,
        states: tuple[Oracle, Oracle],
        found: Collection,
        promise: Promise,
        leak: float,
        options: Options,
    ) -> None:
        filters = [eigenvalue_filter(each, gap=promise.gap, error=leak) for each in found.intervals]
        phases = [solve_phases(each.coefficients, solver=options.phase_solver) for each in filters]
        self._circuits = Circuits(*states, phases)
        self._found, self._promise, self._size = found, promise, len(filters)
        self._leak = leak + 2 * PHASE_TOLERANCE
        self._unchecked = states[0].spectrum is None

    def measure(self, precision: float, risk: float) -> Pass:
        """The entries of Λ, each to about `precision`, and all correct except with `risk`."""
        risk /= max(2 * self._size**2 + self._size, 1)  # at least the number of circuits
        roots = yield from self._roots(precision, risk)
        moduli = yield from self._moduli(roots, precision, risk)
        centres, radii = moduli.mean(axis=0).astype(complex), (moduli[1] - moduli[0]) / 2
        isolated = [high >= self._promise.gap for _, high in self._found.intervals]
        tests, cycles = [], []
        least_gain = 100 * self._leak / precision  # or leakage would drown the product
        for cycle in closing_cycles(moduli, isolated, least_gain) if self._size else []:
            i, j = cycle.entry
            centres[i, j] = centres[j, i] = 0
            radii[i, j] = radii[j, i] = moduli[1, i, j]
            scale = roots[1, i] * roots[1, j]
            if scale * moduli[1, i, j] > precision:
                needed = precision / scale * roots[1, cycle.stops[0]] ** 2 * cycle.gain
                pair = self._circuits.cycle(cycle.stops, cycle.rounds)
                tests += [with_precision(each, needed, risk) for each in pair]
                cycles.append(cycle)
        means = [
            sign_mean(Tally.of_zeros(each), risk)
            for each in ((yield Round(tests)) if tests else [])
        ]
        for cycle, real, imaginary in zip(cycles, means[::2], means[1::2], strict=True):
            i, j = cycle.entry
            error = math.hypot(real[1], imaginary[1]) + cycle.bias(self._leak)
            centre, radius = with_phase(moduli[:, i, j], complex(real[0], imaginary[0]), error)
            centres[i, j], centres[j, i] = centre, centre.conjugate()
            radii[i, j] = radii[j, i] = radius
        return Entries(roots, centres, radii, self._found.missed_weight)

    def _roots(self, precision: float, risk: float) -> Bounding:
        """Bounds on each √λ_i. If ρ is a circuit, they also test its promises."""
        indices = range(self._size)
        tests = [self._circuits.weight(i) for i in indices]
        tests += [self._circuits.cube(i) for i in indices if self._unchecked]
        counts = (
            (yield Round([with_precision(each, precision, risk) for each in tests]))
            if tests
            else []
        )
        bounds = [self._amplitude(each, 1, risk) for each in counts]
        roots = np.array(bounds[: self._size]).reshape(-1, 2).T
        if self._unchecked:
            self._check(roots, bounds[self._size :])
        return roots

    def _moduli(self, roots: Floats, precision: float, risk: float) -> Bounding:
        """Bounds on each |σ_ij|."""
        pairs = list(combinations(range(self._size), 2))
        tests = [
            with_precision(self._circuits.diagonal(i, high), precision / roots[1, i], risk)
            for i, (_, high) in enumerate(self._found.intervals)
        ]
        tests += [with_precision(self._circuits.modulus(*pair), precision, risk) for pair in pairs]
        counts = (yield Round(tests)) if tests else []
        moduli, least = np.zeros((2, self._size, self._size)), roots[0].clip(self._leak)
        for i, each in enumerate(counts[: self._size]):
            heralded = {key: count for key, count in each.items() if "1" not in key[:-1]}
            mean, error = sign_mean(Tally.of_zeros(heralded), risk)
            error += (2 * self._leak / least[i]) ** 2
            moduli[:, i, i] = np.clip([mean - error, mean + error], 0, 1)
        for (i, j), each in zip(pairs, counts[self._size :], strict=True):
            low, high = self._amplitude(each, 2, risk)
            bounds = np.minimum([low / roots[1, j], high / least[j]], 0.5)
            moduli[:, i, j] = moduli[:, j, i] = bounds
        return moduli

    def _amplitude(self, counts: Counts, filters: int, risk: float) -> Interval:
        """The root of the chance of all zeros, had the circuit's filters been exact projectors."""
        low, high = amplitude_interval(Tally.of_zeros(counts), risk, bias=filters * self._leak)
        return min(low / HEIGHT**filters, 1), min(high / HEIGHT**filters, 1)

    def _check(self, roots: Floats, cubes: list[Interval]) -> None:
        for (low, high), (least, most), (_, cube) in zip(
            self._found.intervals, roots.T, cubes, strict=True
        ):
            if least**2 > high or most**2 < low or least**3 > cube:
                raise broken(
                    f"what lies near {(low + high) / 2:.3g} weighs {least * most:.3g}, and is "
                    "not one eigenvalue"
                )
        weight = float(roots[1] @ roots[1])
        if not self._promise.threshold and weight + self._found.missed_weight < 1:
            raise broken(f"the eigenvalues found weigh at most {weight:.4g}")
