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
from qfid.methods.options import Options
from qfid.methods.spectral.refinement import Entries, Measuring, Pass, Probe
from qfid.polynomials.series import Floats
from qfid.states import Oracle, State
from qfid.statistics.binomial import Tally
from qfid.statistics.concentration import amplitude_interval, sign_mean


class SuppliedEigenstates:
    """Orthonormal eigenvectors of ρ, given as circuits. Their eigenvalues may be degenerate."""

    def __init__(self, rho: State, sigma: Oracle, options: Options) -> None:
        assert options.eigenstates
        states = options.eigenstates
        block = block_encode(sigma, name="sigma")
        self._rho = rho
        self._options = options
        self._size = len(states)
        # Not as a line: this interval has no term for a simulator's truncation.
        self._amplitude_tests = [replace(uncompute_test(each, rho), line=False) for each in states]
        if isinstance(rho, Oracle):  # ‖ρψ‖ equals ⟨ψ|ρ|ψ⟩ only for an eigenvector
            self._amplitude_tests += [postselection(each, block_encode(rho)) for each in states]
        self._mean_tests = [swap_test(each, sigma) for each in states]
        for row, column in combinations(states, 2):
            self._mean_tests += entry_tests(row, column, block)

    def measure(self, current: Pass) -> Measuring:
        """The entries of Λ, each to about the pass's precision, and all within its risk."""
        size = self._size
        tests = self._amplitude_tests + self._mean_tests
        probes = [Probe(test, current.precision) for test in tests]
        risk_each = current.ledger.total / len(probes)
        counts, risk = yield from current.run("entries", probes, risk_each=risk_each)
        tallies = [Tally.of_zeros(each) for each in counts]
        split = len(self._amplitude_tests)
        amplitudes = np.array([amplitude_interval(each, risk) for each in tallies[:split]]).T
        means, errors = np.array([sign_mean(each, risk) for each in tallies[split:]]).T
        roots = amplitudes[:, :size]
        self._check(roots, least_images=amplitudes[0, size:])

        # The swap tests come first, and then a real and an imaginary part for each entry.
        real = slice(size, None, 2)
        imaginary = slice(size + 1, None, 2)
        rows, columns = np.triu_indices(size, 1)
        centres = np.diag(means[:size]).astype(complex)
        centres[rows, columns] = means[real] + 1j * means[imaginary]
        centres[columns, rows] = centres[rows, columns].conj()
        radii = np.diag(errors[:size])
        radii[rows, columns] = np.hypot(errors[real], errors[imaginary])
        radii[columns, rows] = radii[rows, columns]
        entries = Entries(roots, centres, radii, missed_weight=self._missed_weight(roots[0]))
        threshold = self._options.threshold
        return entries if threshold is None else self._truncated(entries, threshold)

    def _truncated(self, entries: Entries, threshold: float) -> Entries:
        """The entries of the eigenvalues that may reach the threshold. None of those is missed."""
        least, most = entries.roots
        # An eigenvalue that may yet lie below the band counts as anything from zero up.
        below_band = least**2 < (1 - self._options.softness) * threshold
        roots = np.array([np.where(below_band, 0, least), most])
        kept = most**2 >= threshold
        block = np.ix_(kept, kept)
        return Entries(
            roots[:, kept], entries.centres[block], entries.radii[block], missed_weight=0
        )

    def _missed_weight(self, least_roots: Floats) -> float:
        """A bound on the weight of the eigenvectors that were not supplied."""
        whole_basis = self._size == 2**self._rho.num_qubits
        whole_support = (least_roots > 0).sum() >= promises.rank_bound(self._rho).rank
        if whole_basis or whole_support:
            return 0.0
        return max(1 - float(least_roots @ least_roots), 0.0)

    def _check(self, roots: Floats, *, least_images: Floats) -> None:
        """Raise if the counts contradict the promise. An image is the norm ‖ρψ‖."""
        least_weight, most_weight = (roots**2).sum(axis=1)
        if least_weight > 1:
            raise InputError(
                f"the eigenstates are not orthogonal: rho gives them {least_weight:.4g} in all"
            )
        for index, image in enumerate(least_images):
            if image > roots[1, index] ** 2:
                raise InputError(f"eigenstates[{index}] is not an eigenvector of rho")
        allowed = self._options.epsilon**2
        if self._options.threshold is not None:
            allowed = promises.above_threshold(self._rho, self._options).tail
        left_out = 1 - most_weight
        if left_out > allowed:
            raise InputError(
                f"the eigenstates leave out at least {left_out:.3g} of the weight of rho, which "
                f"may add {math.sqrt(left_out):.2g} to F; supply the others, or set a threshold"
            )


def entry_tests(row: Oracle, column: Oracle, sigma: BlockEncoding) -> list[Experiment]:
    """Hadamard tests for the real and imaginary parts of ⟨row|σ|column⟩."""

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas = registers(int(controlled), sigma.system, sigma.ancillas)
        parts = [
            sigma.on(system, ancillas, (), control=control),
            (_preparation(row, controlled=controlled).inverse(), control + system),
            (_preparation(column, controlled=controlled), control + system),
        ]
        return compose("entry", len(control) + sigma.num_qubits, parts)

    block = BlockEncoding(build, sigma.system, sigma.ancillas)
    return [hadamard_test(column, block, imaginary=part, name="psi") for part in (False, True)]


def _preparation(state: Oracle, *, controlled: bool) -> Composite:
    """The gate that prepares an eigenvector. It leaves out the global phase, which is free."""
    plain = preparation(state, "psi")
    if not controlled:
        return plain
    parts = []
    for gate, qubits in plain.parts:
        after_control = [qubit + 1 for qubit in qubits]
        parts.append((gate.control(annotated=False), (0, *after_control)))
    return compose("c_U_psi", plain.num_qubits + 1, parts, counts_as=plain.counts_as)
