"""Measuring Λ through eigenstate filters P_i: weights, swap tests, moduli, and then cycles.

The filters are numbered from the largest eigenvalue. One need not tell the smallest eigenvalue
from 0, because the purification has no part in the kernel. So each circuit takes its smallest
eigenvector straight from the purification.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from qfid.gates import BlockEncoding, Experiment, block_encode, hadamard_test, product, qsvt
from qfid.gates.basic import H, swap_registers
from qfid.gates.composite import compose, registers
from qfid.gates.filtering import amplify, fixed_point, postselection
from qfid.gates.preparation import preparation
from qfid.methods.design import Record, Round
from qfid.methods.spectral.cycles import Cycle, closing_cycles, with_phase
from qfid.methods.spectral.gaps import Promise, broken
from qfid.methods.spectral.refinement import Entries, Measuring, Pass, Probe
from qfid.methods.spectral.sampling import Collection
from qfid.methods.spectral.tuning import SpectralTuning
from qfid.methods.stored_circuit import read_phases, write_phases
from qfid.polynomials import Phases, solve_phases
from qfid.polynomials.filters import HEIGHT, eigenvalue_filter
from qfid.polynomials.phases import PHASE_TOLERANCE, Solver
from qfid.polynomials.series import Floats
from qfid.states import Oracle
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.concentration import amplitude_interval, sign_mean
from qfid.statistics.counts import Counts

Bounding = Generator[Round, list[Counts], Floats]
"""A round that returns lower and upper bounds, stacked."""

_MAX_MODULUS = 0.5  # of an entry off the diagonal of a density matrix


@dataclass(frozen=True, kw_only=True)
class Filters:
    """The filters of the collected eigenvalues: all that fixes the circuits, but for the cycles.

    Attributes:
        height: The factor by which a filter scales what it passes.
        leak: A bound on the distance of each filter from its projector times that height.
        herald_probabilities: For each swap test, the chance of passing the filter that its
            amplification counts on. It aims to fail with the amplitude `herald_miss`.
    """

    found: Collection
    phases: tuple[Phases, ...]
    height: float
    leak: float
    herald_probabilities: tuple[float, ...]
    herald_miss: float

    @classmethod
    def design(
        cls, found: Collection, *, gap: float, error: float, solver: Solver, tuning: SpectralTuning
    ) -> "Filters":
        """The filters whose polynomials have this error."""
        polynomials = [eigenvalue_filter(each, gap=gap, error=error) for each in found.intervals]
        probabilities = [min(high, tuning.max_herald_probability) for _, high in found.intervals]
        return cls(
            found=found,
            phases=tuple(solve_phases(each.coefficients, solver=solver) for each in polynomials),
            height=HEIGHT,
            leak=error + 2 * PHASE_TOLERANCE,
            herald_probabilities=tuple(probabilities),
            herald_miss=tuning.herald_miss,
        )

    @classmethod
    def restore(cls, data: Record) -> "Filters":
        """The filters whose `record` this is."""
        intervals = tuple((float(low), float(high)) for low, high in data["eigenvalues"])
        filters = cls(
            found=Collection(intervals, missed_weight=float(data["missed_weight"])),
            phases=tuple(read_phases(each) for each in data["phases"]),
            height=float(data["height"]),
            leak=float(data["leak"]),
            herald_probabilities=tuple(data["herald_probabilities"]),
            herald_miss=float(data["herald_miss"]),
        )
        if not len(intervals) == len(filters.phases) == len(filters.herald_probabilities):
            raise ValueError("an eigenvalue has no filter")
        return filters

    def record(self) -> Record:
        return {
            "eigenvalues": self.found.intervals,
            "missed_weight": self.found.missed_weight,
            "phases": [write_phases(each) for each in self.phases],
            "height": self.height,
            "leak": self.leak,
            "herald_probabilities": self.herald_probabilities,
            "herald_miss": self.herald_miss,
        }


class FilteredEigenstates:
    """The eigenvectors of the collected eigenvalues, as their filters reach them."""

    def __init__(
        self,
        rho: Oracle,
        sigma: Oracle,
        filters: Filters,
        *,
        promise: Promise,
        tuning: SpectralTuning,
    ) -> None:
        self.filters = filters
        self._circuits = FilterCircuits(rho, sigma, filters.phases)
        self._promise = promise
        self._tuning = tuning
        self._size = len(filters.phases)
        self._tests_promises = rho.spectrum is None  # those on a matrix are already checked

    def measure(self, current: Pass) -> Measuring:
        """The entries of Λ, each to about the pass's precision, and all within its risk."""
        most_circuits = max(2 * self._size**2 + self._size, 1)
        risk_each = current.ledger.total / most_circuits
        roots = yield from self._roots(current, risk_each)
        moduli = yield from self._moduli(current, risk_each, roots)
        return (yield from self._with_phases(current, risk_each, roots, moduli))

    def _roots(self, current: Pass, risk_each: float) -> Bounding:
        """Bounds on each √λ_i. If ρ is a circuit, they also test its promises."""
        indices = range(self._size)
        experiments = [self._circuits.weight(i) for i in indices]
        if self._tests_promises:
            experiments += [self._circuits.cube(i) for i in indices]
        probes = [Probe(each, current.precision) for each in experiments]
        counts, risk = yield from current.run("weights", probes, risk_each=risk_each)
        bounds = [self._amplitude(each, filters=1, risk=risk) for each in counts]
        roots = np.array(bounds[: self._size]).reshape(-1, 2).T
        if self._tests_promises:
            self._check(roots, cubes=bounds[self._size :])
        return roots

    def _moduli(self, current: Pass, risk_each: float, roots: Floats) -> Bounding:
        """Bounds on each |σ_ij|."""
        size = self._size
        leak = self.filters.leak
        least_roots = roots[0].clip(leak)
        most_roots = roots[1]
        pairs = list(combinations(range(size), 2))
        probes = []
        for i, probability in enumerate(self.filters.herald_probabilities):
            swap_test = self._circuits.diagonal(i, probability, miss=self.filters.herald_miss)
            probes.append(Probe(swap_test, current.precision / most_roots[i]))
        for i, j in pairs:
            probes.append(Probe(self._circuits.modulus(i, j), current.precision))
        counts, risk = yield from current.run("moduli", probes, risk_each=risk_each)

        moduli = np.zeros((2, size, size))
        for i, own in enumerate(counts[:size]):
            heralded = {outcome: count for outcome, count in own.items() if "1" not in outcome[:-1]}
            mean, error = sign_mean(Tally.of_zeros(heralded), risk)
            error += (2 * leak / least_roots[i]) ** 2
            moduli[:, i, i] = np.clip([mean - error, mean + error], 0, 1)
        for (i, j), own in zip(pairs, counts[size:], strict=True):
            low, high = self._amplitude(own, filters=2, risk=risk)
            bounds = np.minimum([low / most_roots[j], high / least_roots[j]], _MAX_MODULUS)
            moduli[:, i, j] = bounds
            moduli[:, j, i] = bounds
        return moduli

    def _with_phases(
        self, current: Pass, risk_each: float, roots: Floats, moduli: Floats
    ) -> Measuring:
        """The entries, with the phases of those that the tree leaves out and that matter."""
        centres = moduli.mean(axis=0).astype(complex)
        radii = (moduli[1] - moduli[0]) / 2
        closing = self._closing_cycles(moduli, current.precision)
        for cycle in closing:  # until its phase is measured, an entry may have any
            i, j = cycle.entry
            centres[[i, j], [j, i]] = 0
            radii[[i, j], [j, i]] = moduli[1, i, j]

        most_roots = roots[1]
        scales = np.outer(most_roots, most_roots)  # from the entries of σ to those of Λ
        if current.stored:
            cycles = list(current.stored[0].cycles)  # none, if that round begins the next pass
        else:
            matters = scales * moduli[1] > current.precision
            cycles = [cycle for cycle in closing if matters[cycle.entry]]
        probes = []
        for cycle in cycles:
            weight = most_roots[cycle.stops[0]] ** 2
            precision = current.precision / scales[cycle.entry] * weight * cycle.gain
            parts = self._circuits.cycle(cycle.stops, cycle.rounds)
            probes += [Probe(part, precision) for part in parts]
        counts, risk = yield from current.run("cycles", probes, risk_each=risk_each, cycles=cycles)

        for index, cycle in enumerate(cycles):
            real, real_error = sign_mean(Tally.of_zeros(counts[2 * index]), risk)
            imaginary, imaginary_error = sign_mean(Tally.of_zeros(counts[2 * index + 1]), risk)
            error = math.hypot(real_error, imaginary_error) + cycle.bias(self.filters.leak)
            i, j = cycle.entry
            disc = with_phase(moduli[:, i, j], complex(real, imaginary), error)
            centres[i, j] = disc.centre
            centres[j, i] = disc.centre.conjugate()
            radii[[i, j], [j, i]] = disc.radius
        return Entries(roots, centres, radii, missed_weight=self.filters.found.missed_weight)

    def _closing_cycles(self, moduli: Floats, precision: float) -> list[Cycle]:
        if not self._size:
            return []
        isolated = [high >= self._promise.gap for _, high in self.filters.found.intervals]
        drowned = self._tuning.gain_over_leak * self.filters.leak / precision
        return closing_cycles(moduli, isolated, least_gain=max(self._tuning.faint_product, drowned))

    def _amplitude(self, counts: Counts, *, filters: int, risk: float) -> Interval:
        """The root of the chance of all zeros, had the circuit's filters been exact projectors."""
        bias = filters * self.filters.leak
        low, high = amplitude_interval(Tally.of_zeros(counts), risk, bias=bias)
        height = self.filters.height**filters
        return min(low / height, 1), min(high / height, 1)

    def _check(self, roots: Floats, *, cubes: list[Interval]) -> None:
        """Raise if the weights show that ρ breaks its promises."""
        found = self.filters.found
        for index, (low, high) in enumerate(found.intervals):
            least, most = roots[:, index]
            _, most_cube = cubes[index]
            if least**2 > high or most**2 < low or least**3 > most_cube:
                raise broken(
                    f"what lies near {(low + high) / 2:.3g} weighs {least * most:.3g}, and is "
                    "not one eigenvalue"
                )
        weight = float(roots[1] @ roots[1])
        if not self._promise.threshold and weight + found.missed_weight < 1:
            raise broken(f"the eigenvalues found weigh at most {weight:.4g}")


class FilterCircuits:
    """The circuits that use the filters, each built once. Formulas leave out height and leak."""

    def __init__(self, rho: Oracle, sigma: Oracle, filters: Sequence[Phases]) -> None:
        self._rho = rho
        self._sigma = sigma
        self._block_rho = block_encode(rho)
        self._block_sigma = block_encode(sigma, name="sigma")
        self._filters = [
            qsvt(self._block_rho, phases, name=f"filter_{index}")
            for index, phases in enumerate(filters)
        ]
        self.weight = cache(self._weight)
        self.cube = cache(self._cube)
        self.diagonal = cache(self._diagonal)
        self.modulus = cache(self._modulus)
        self.cycle = cache(self._cycle)
        self._step = cache(self._step_between)

    def _weight(self, i: int) -> Experiment:
        """A test that reads all zeros with probability λ_i."""
        return postselection(self._rho, self._filters[i])

    def _cube(self, i: int) -> Experiment:
        """A test that reads all zeros with probability Σ λ³, over the λ that P_i passes."""
        return postselection(self._rho, product(self._block_rho, self._filters[i]))

    def _diagonal(self, i: int, probability: float, *, miss: float) -> Experiment:
        """The swap test of ψ_i and σ, in the rightmost bit. It counts if the others are all 0."""
        source = fixed_point(self.weight(i), probability=probability, miss=miss)
        other = preparation(self._sigma, "sigma")
        size = self._rho.num_qubits
        left, right, control = registers(source.operation.num_qubits, other.num_qubits, 1)
        swap = (swap_registers(size, controlled=True), control + left[:size] + right[:size])
        parts = [(source.operation, left), (other, right), (H, control), swap, (H, control)]
        operation = compose("swap_test", len(left + right + control), parts)
        return Experiment(operation, control + source.measured)

    def _modulus(self, i: int, j: int) -> Experiment:
        """For i < j, a test that reads all zeros with probability λ_j·|σ_ij|²."""
        step = self._step(j, i, rounds=0)
        return postselection(self._rho, product(step, self._filters[j]))

    def _cycle(self, stops: tuple[int, ...], rounds: tuple[int, ...]) -> list[Experiment]:
        """Hadamard tests for the real and imaginary parts of λ_k·σ_k… ⋯ σ_ba·σ_ak.

        The stops are k, a, b, …, k. Amplifying a step multiplies that by a positive number.
        """
        steps = [
            self._step(start, end, rounds=count)
            for (start, end), count in zip(pairwise(stops), rounds, strict=True)
        ]
        block = _product_of(steps[::-1])
        return [hadamard_test(self._rho, block, imaginary=part) for part in (False, True)]

    def _step_between(self, start: int, end: int, *, rounds: int) -> BlockEncoding:
        """P_end·σ, or P_end·σ·P_start amplified."""
        if not rounds:
            return product(self._filters[end], self._block_sigma, name="step")
        plain = self._step(start, end, rounds=0)
        return amplify(product(plain, self._filters[start]), rounds)


def _product_of(blocks: Sequence[BlockEncoding]) -> BlockEncoding:
    """The product as a balanced tree, so that the flag qubits grow only logarithmically."""
    if len(blocks) == 1:
        return blocks[0]
    half = len(blocks) // 2
    return product(_product_of(blocks[:half]), _product_of(blocks[half:]))
