"""The variant in the paper's Discussion: the user prepares the eigenstates, and none is filtered.

These states carry no purifier, so a Hadamard test of U_i† σ U_j gives σ_ij itself.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from qfid.errors import InputError
from qfid.gates import BlockEncoding, Experiment, block_encode, hadamard_test, swap_test
from qfid.gates.composite import Composite, compose, registers
from qfid.gates.filtering import postselection
from qfid.gates.overlap_tests import uncompute_test
from qfid.gates.preparation import preparation
from qfid.methods import promises
from qfid.methods.design import Round
from qfid.methods.options import Options
from qfid.methods.spectral.entries import Entries, Pass, with_precision
from qfid.polynomials.series import Floats
from qfid.states import Oracle, State
from qfid.statistics.binomial import Tally
from qfid.statistics.concentration import amplitude_interval, sign_mean


class SuppliedEigenstates:
    """Orthonormal eigenvectors of ρ, given as circuits. Their eigenvalues may be degenerate."""

    def __init__(self, rho: State, sigma: Oracle, options: Options) -> None:
        assert options.eigenstates
        self._rho, self._options, states = rho, options, options.eigenstates
        self._size, block = len(states), block_encode(sigma, name="sigma")
        # Not as a line: this interval has no term for a simulator's truncation.
        self._amplitudes = [replace(uncompute_test(each, rho), line=False) for each in states]
        if isinstance(rho, Oracle):  # ‖ρψ‖ equals ⟨ψ|ρ|ψ⟩ only for an eigenvector
            self._amplitudes += [postselection(each, block_encode(rho)) for each in states]
        self._means = [swap_test(each, sigma) for each in states]
        for row, column in combinations(states, 2):
            self._means += entry_tests(row, column, block)

    def measure(self, precision: float, risk: float) -> Pass:
        """The entries of Λ, each to about `precision`, and all correct except with `risk`."""
        tests, size = self._amplitudes + self._means, self._size
        risk /= len(tests)
        counts = yield Round([with_precision(each, precision, risk) for each in tests])
        tallies, split = [Tally.of_zeros(each) for each in counts], len(self._amplitudes)
        amplitudes = np.array([amplitude_interval(each, risk) for each in tallies[:split]]).T
        means, errors = np.array([sign_mean(each, risk) for each in tallies[split:]]).T
        roots = amplitudes[:, :size]
        self._check(roots, amplitudes[0, size:])

        centres, radii = np.diag(means[:size]).astype(complex), np.diag(errors[:size])
        above = np.triu_indices(size, 1)
        centres[above] = means[size::2] + 1j * means[size + 1 :: 2]
        radii[above] = np.hypot(errors[size::2], errors[size + 1 :: 2])
        centres[above[::-1]], radii[above[::-1]] = centres[above].conj(), radii[above]
        if self._options.threshold is None:
            return Entries(roots, centres, radii, self._missed_weight(roots[0]))
        kept = roots[1] ** 2 >= self._options.threshold
        # An eigenvalue that may yet lie below the band counts as anything from zero up.
        roots[0, roots[0] ** 2 < (1 - self._options.softness) * self._options.threshold] = 0
        return Entries(roots[:, kept], centres[np.ix_(kept, kept)], radii[np.ix_(kept, kept)], 0)

    def _missed_weight(self, least: Floats) -> float:
        rho = self._rho
        if self._size == 2**rho.num_qubits or (least > 0).sum() >= promises.rank_bound(rho)[0]:
            return 0.0
        return max(1 - float(least @ least), 0.0)

    def _check(self, roots: Floats, images: Floats) -> None:
        least, most = (roots**2).sum(axis=1)
        if least > 1:
            raise InputError(
                f"the eigenstates are not orthogonal: rho gives them {least:.4g} in all"
            )
        for index in np.flatnonzero(images > roots[1, : len(images)] ** 2):
            raise InputError(f"eigenstates[{index}] is not an eigenvector of rho")
        allowed = self._options.epsilon**2
        if self._options.threshold is not None:
            allowed = promises.above_threshold(self._rho, self._options).tail
        if 1 - most > allowed:
            raise InputError(
                f"the eigenstates leave out at least {1 - most:.3g} of the weight of rho, which "
                f"may add {math.sqrt(1 - most):.2g} to F; supply the others, or set a threshold"
            )


def entry_tests(row: Oracle, column: Oracle, sigma: BlockEncoding) -> list[Experiment]:
    """Hadamard tests for the real and imaginary parts of ⟨row|σ|column⟩."""

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas = registers(int(controlled), sigma.system, sigma.ancillas)
        parts = [
            sigma.on(system, ancillas, (), control=control),
            (_preparation(row, controlled).inverse(), control + system),
            (_preparation(column, controlled), control + system),
        ]
        return compose("entry", len(control) + sigma.num_qubits, parts)

    block = BlockEncoding(build, sigma.system, sigma.ancillas)
    return [hadamard_test(column, block, imaginary=part, name="psi") for part in (False, True)]


def _preparation(state: Oracle, controlled: bool) -> Composite:
    """Like `preparation`, it leaves out the global phase: that is the eigenvector's own."""
    plain = preparation(state, "psi")
    if not controlled:
        return plain
    parts = [
        (gate.control(annotated=False), (0, *(qubit + 1 for qubit in qubits)))
        for gate, qubits in plain.parts
    ]
    return compose("c_U_psi", plain.num_qubits + 1, parts, counts_as=plain.counts_as)
