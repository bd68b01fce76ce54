"""The circuits that reach the eigenvectors of ρ through filters P_i, numbered from the largest.

A filter need not tell the smallest eigenvalue from 0, because the purification has no part in the
kernel. So each circuit takes its smallest eigenvector straight from the purification.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from qfid.gates import BlockEncoding, Experiment, block_encode, hadamard_test, product, qsvt
from qfid.gates.basic import H, swap_registers
from qfid.gates.composite import compose, registers
from qfid.gates.filtering import amplify, fixed_point, postselection
from qfid.gates.preparation import preparation
from qfid.polynomials import Phases
from qfid.states import Oracle

_HERALD_MISS = 0.7  # failures are heralded, so amplifying further would cost more than it saves


class Circuits:
    """Each is built once. The formulas leave out the filters' height and leakage."""

    def __init__(self, rho: Oracle, sigma: Oracle, filters: Sequence[Phases]) -> None:
        self._rho, self._sigma = rho, sigma
        self._block_rho, self._block_sigma = block_encode(rho), block_encode(sigma, name="sigma")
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
        """Reads all zeros with probability λ_i."""
        return postselection(self._rho, self._filters[i])

    def _cube(self, i: int) -> Experiment:
        """Reads all zeros with probability λ_i³; if P_i passes several, the sum of their cubes."""
        return postselection(self._rho, product(self._block_rho, self._filters[i]))

    def _diagonal(self, i: int, eigenvalue: float) -> Experiment:
        """The swap test of ψ_i and σ, in the rightmost bit. It counts if the others are all 0."""
        source = fixed_point(self.weight(i), min(eigenvalue, 0.9), _HERALD_MISS)
        other, size = preparation(self._sigma, "sigma"), self._rho.num_qubits
        left, right, control = registers(source.operation.num_qubits, other.num_qubits, 1)
        swap = (swap_registers(size, controlled=True), control + left[:size] + right[:size])
        parts = [(source.operation, left), (other, right), (H, control), swap, (H, control)]
        operation = compose("swap_test", len(left + right + control), parts)
        return Experiment(operation, control + source.measured)

    def _modulus(self, i: int, j: int) -> Experiment:
        """For i < j, reads all zeros with probability λ_j·|σ_ij|²."""
        return postselection(self._rho, product(self._step(j, i, 0), self._filters[j]))

    def _cycle(self, stops: tuple[int, ...], rounds: tuple[int, ...]) -> list[Experiment]:
        """Hadamard tests for the real and imaginary parts of λ_k·σ_k… ⋯ σ_ba·σ_ak.

        The stops are k, a, b, …, k. Amplifying a step multiplies that by a positive number.
        """
        steps = [
            self._step(start, end, count)
            for (start, end), count in zip(pairwise(stops), rounds, strict=True)
        ]
        block = _product_of(steps[::-1])
        return [hadamard_test(self._rho, block, imaginary=part) for part in (False, True)]

    def _step_between(self, start: int, end: int, rounds: int) -> BlockEncoding:
        """P_end·σ, or P_end·σ·P_start amplified."""
        if not rounds:
            return product(self._filters[end], self._block_sigma, name="step")
        return amplify(product(self._step(start, end, 0), self._filters[start]), rounds)


def _product_of(blocks: Sequence[BlockEncoding]) -> BlockEncoding:
    """Multiplied as a balanced tree, so that the flag qubits grow only logarithmically."""
    half = len(blocks) // 2
    return product(_product_of(blocks[:half]), _product_of(blocks[half:])) if half else blocks[0]
