"""The two forms of the algorithm: with eigenstates filtered from the oracle, or supplied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qfid.gates import Experiment, block_encode, gate_lists
from qfid.limits import MAX_DEGREE
from qfid.methods.design import Estimate, PastExperiment, Record, Resources, Rounds
from qfid.methods.options import Options
from qfid.methods.spectral import forecast as costs
from qfid.methods.spectral.circuits import Circuits
from qfid.methods.spectral.filtered import FilteredEigenstates
from qfid.methods.spectral.refinement import first_precision, refine
from qfid.methods.spectral.sampling import Collection, Sampler
from qfid.methods.spectral.supplied import SuppliedEigenstates, entry_tests
from qfid.polynomials import Approximation, Phases
from qfid.polynomials.filters import HEIGHT, MIN_ERROR, filter_degree
from qfid.states import Oracle, State
from qfid.statistics.counts import Counts
from qfid.theory import truncation_bound

SAMPLING_RISK = 0.2  # the share of the risk that goes to finding the eigenvalues


@dataclass(frozen=True)
class _Spectral:
    """What the two forms share. `rank` bounds that of Λ."""

    sigma: Oracle
    options: Options
    rank: int
    assumptions: tuple[str, ...]
    truncation_bound: float | None

    @property
    def adaptive(self) -> bool:
        return True

    @property
    def mitigable(self) -> bool:
        return False

    @property
    def remedies(self) -> tuple[str, ...]:
        return ()

    def read_first(self, counts: Counts) -> Estimate:
        raise NotImplementedError("no one circuit of the spectral method says anything of F")

    def stored(self) -> None:
        """It builds its circuits as it goes, so it is planned again and must give the same."""

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return gate_lists.fingerprint(experiment, hashed=True)


@dataclass(frozen=True)
class Filtering(_Spectral):
    """The paper's algorithm, with the phases of Λ taken from cycles."""

    rho: Oracle
    sampler: Sampler

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        found = yield from self.sampler.collect()
        # Too few draws leave eigenvalues out, which no later precision could make up for.
        unplanned = max(truncation_bound(found.missed_weight) - self.options.epsilon / 2, 0)
        return (
            yield from refine(
                self._eigenstates(found).measure,
                size=len(found.intervals),
                rank=self.rank,
                epsilon=self.options.epsilon + unplanned / 2,
                risk=(1 - SAMPLING_RISK) * self.options.risk,
            )
        )

    @property
    def budget(self) -> Mapping[str, float]:
        missed = self.sampler.promise.missed_weight(0, self.sampler.smallest)
        tail = {"tail": truncation_bound(missed) / 2} if missed else {}
        return tail | {"sampling and filters": self.options.epsilon - sum(tail.values())}

    @cached_property
    def polynomials(self) -> Mapping[str, Approximation]:
        """The filters wait for the eigenvalues. This has the highest degree that one may need."""
        transition = self.sampler.promise.gap - 2 * self.sampler.estimation.precision
        epsilon, limit = self.options.epsilon, self.options.max_degree or MAX_DEGREE
        # A singular Λ needs entries to ε²; the product around a cycle is far smaller still.
        leak = max(1e-4 * (epsilon / self.sampler.promise.rank) ** 2, MIN_ERROR)
        while filter_degree(transition, leak) > limit and leak < 2e-3 * epsilon**2:
            leak *= 2
        return {"filter": Approximation(filter_degree(transition, leak), np.zeros(0), leak, HEIGHT)}

    @cached_property
    def resources(self) -> Resources:
        size, estimation = self.sampler.promise.rank, self.sampler.estimation
        cost = costs.filtered_cost(
            Circuits(self.rho, self.sigma, [Phases.blank(32)]).weight(0),
            rank=size,
            degree=self.polynomials["filter"].degree,
            precision=first_precision(self.options.epsilon, size),
            risk=self.options.risk,
        )
        draws = self.sampler.draws_for(self.sampler.smallest)
        return replace(
            cost,
            qubits=max(self._widest(2).operation.num_qubits, estimation.num_qubits(self.rho)),
            oracle_calls_per_circuit=max(cost.oracle_calls_per_circuit, estimation.uses),
            oracle_calls=cost.oracle_calls + draws * estimation.uses,
            shots=cost.shots + draws,
        )

    def hardest_experiment(self) -> Experiment:
        test = self._widest(min(self.polynomials["filter"].degree, MAX_DEGREE))
        wider = self.sampler.estimation.num_qubits(self.rho) > test.operation.num_qubits + 4
        return self.sampler.experiment if wider else test

    def _widest(self, degree: int) -> Experiment:
        circuits = Circuits(self.rho, self.sigma, [Phases.blank(degree)] * 3)
        tests = [circuits.diagonal(0, 0.2)]
        if self.sampler.promise.rank > 2:
            tests += circuits.cycle((2, 0, 1, 2), (0, 0, 0))
        return max(tests, key=lambda test: test.operation.num_qubits)

    @cached_property
    def _eigenstates(self) -> Callable[[Collection], FilteredEigenstates]:
        """Remembered, so that replaying the counts builds no circuit again."""
        states, leak = (self.rho, self.sigma), self.polynomials["filter"].error
        return lru_cache(maxsize=1)(
            lambda found: FilteredEigenstates(
                states, found, self.sampler.promise, leak, self.options
            )
        )


@dataclass(frozen=True)
class Supplied(_Spectral):
    """The variant in which the user prepares the eigenstates."""

    rho: State
    eigenstates: tuple[Oracle, ...]

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        return refine(
            self._eigenstates.measure,
            size=len(self.eigenstates),
            rank=self.rank,
            epsilon=self.options.epsilon,
            risk=self.options.risk,
        )

    @property
    def budget(self) -> Mapping[str, float]:
        return {"sampling": self.options.epsilon}

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        return {}

    @cached_property
    def resources(self) -> Resources:
        size = len(self.eigenstates)
        precision = first_precision(self.options.epsilon, size)
        return costs.supplied_cost(
            self.hardest_experiment(), rank=size, precision=precision, risk=self.options.risk
        )

    def hardest_experiment(self) -> Experiment:
        first, last = self.eigenstates[0], self.eigenstates[-1]
        return entry_tests(first, last, block_encode(self.sigma, name="sigma"))[0]

    @cached_property
    def _eigenstates(self) -> SuppliedEigenstates:
        return SuppliedEigenstates(self.rho, self.sigma, self.options)
