"""The two forms of the algorithm, and their costs: with eigenstates filtered, or supplied."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qfid.gates import Experiment, block_encode, gate_lists
from qfid.limits import MAX_DEGREE
from qfid.methods.design import PastExperiment, Record, Resources, Round, Rounds
from qfid.methods.options import Options
from qfid.methods.recovery import replayed_records
from qfid.methods.spectral.filtered import FilterCircuits, FilteredEigenstates, Filters
from qfid.methods.spectral.gaps import Promise
from qfid.methods.spectral.refinement import PassRound, first_precision, refine
from qfid.methods.spectral.sampling import DRAWS, Collection, EigenvalueSampler
from qfid.methods.spectral.supplied import SuppliedEigenstates, entry_tests
from qfid.methods.spectral.tuning import RELEASED_TUNING, TUNING, SpectralTuning
from qfid.polynomials import Approximation, Phases
from qfid.polynomials.filters import HEIGHT, MIN_ERROR, filter_degree
from qfid.states import Oracle, State
from qfid.statistics.concentration import sign_shots
from qfid.statistics.counts import Counts
from qfid.statistics.ledger import Ledger
from qfid.theory import truncation_bound

# A forecast cannot know the entries, so it takes typical ones.
_TYPICAL_GAIN = 0.01  # of two tree entries of 0.1
_TYPICAL_EIGENVALUE = 0.2
_SAMPLE_DEGREE = 32  # high enough to show the gates for each call, and quick to build
_QUBITS_THAT_OUTWEIGH_DEPTH = 4  # a circuit this much wider is the harder one to simulate


@dataclass(frozen=True, kw_only=True)
class _Spectral:
    """What the two forms share. `rank` bounds that of Λ."""

    sigma: Oracle
    options: Options
    rank: int
    assumptions: tuple[str, ...]
    truncation_bound: float | None
    tuning: SpectralTuning = field(default_factory=lambda: TUNING)

    adaptive: ClassVar[bool] = True
    remedies: ClassVar[tuple[str, ...]] = ()

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return gate_lists.fingerprint(experiment, hashed=True)

    def _first_shots(self, size: int) -> int:
        """About the shots of one circuit in the first pass, for a Λ of this size."""
        precision = first_precision(self.options.epsilon, size=size, tuning=self.tuning)
        return sign_shots(precision, self.options.risk / size**2)


@dataclass(frozen=True, kw_only=True)
class Filtering(_Spectral):
    """The paper's algorithm, with the phases of Λ taken from cycles."""

    rho: Oracle
    promise: Promise

    @cached_property
    def sampler(self) -> EigenvalueSampler:
        return EigenvalueSampler.cheapest(
            self.rho,
            self.promise,
            precision=self.promise.gap,
            negligible=(self.options.epsilon / 2) ** 2,
            risk=self.tuning.sampling_share * self.options.risk,
            tuning=self.tuning,
        )

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        """Rounds of draws, and then passes. The first round of a pass records the filters."""
        draws = [record for record in records if record["measures"] == DRAWS]
        passes = records[len(draws) :]
        sampler = self.sampler.restored(draws[0]) if draws else self.sampler
        stored = [PassRound.restore(record) for record in passes]
        filters = Filters.restore(passes[0]["filters"]) if passes else None
        ledger = Ledger(self.options.risk)
        ledger.allot("eigenvalues", sampler.risk)

        if filters:
            yield from _repeated(sampler, draws)
            eigenstates = self._through(filters)
        else:
            found = yield from sampler.collect([int(record["shots"]) for record in draws])
            eigenstates = self._eigenstates_of(found, self._filter_error(sampler))
        found = eigenstates.filters.found
        # Too few draws leave eigenvalues out, which no later precision could make up for.
        unplanned = max(truncation_bound(found.missed_weight) - self.options.epsilon / 2, 0)
        refinement = refine(
            eigenstates.measure,
            size=len(found.intervals),
            rank=self.rank,
            epsilon=self.options.epsilon + unplanned / 2,
            ledger=ledger,
            tuning=self.tuning,
            stored=stored,
            setup={"filters": eigenstates.filters.record()},
        )
        return (yield from refinement)

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return replayed_records(replace(self, tuning=RELEASED_TUNING).rounds(), past)

    @property
    def budget(self) -> Mapping[str, float]:
        missed = self.promise.missed_weight(0, self.sampler.smallest)
        if not missed:
            return {"sampling and filters": self.options.epsilon}
        tail = truncation_bound(missed) / 2
        return {"tail": tail, "sampling and filters": self.options.epsilon - tail}

    @cached_property
    def polynomials(self) -> Mapping[str, Approximation]:
        """A filter of the highest degree that one may need. The real ones await the eigenvalues."""
        error = self._filter_error(self.sampler)
        degree = filter_degree(self._transition(self.sampler), error)
        return {"filter": Approximation(degree, np.zeros(0), error=error, scale=HEIGHT)}

    @cached_property
    def resources(self) -> Resources:
        size = self.promise.rank
        shots = self._first_shots(size)
        calls = 2 * self.polynomials["filter"].degree + 2
        cycle_circuits = (size - 1) * (size - 2)
        weights = _Group(shots=size * shots, calls=calls)
        swap_tests = _Group(shots=size * shots, calls=3 * calls)
        moduli = _Group(shots=math.comb(size, 2) * shots, calls=2 * calls)
        cycles = _Group(shots=cycle_circuits * math.ceil(shots / _TYPICAL_GAIN**2), calls=3 * calls)
        sample = FilterCircuits(self.rho, self.sigma, [Phases.blank(_SAMPLE_DEGREE)]).weight(0)
        cost = _scaled_cost(sample, [weights, swap_tests, moduli, cycles])

        estimation = self.sampler.estimation
        draws = self.sampler.draws_for(self.sampler.smallest)
        widest = self._widest(degree=2)
        return replace(
            cost,
            qubits=max(widest.operation.num_qubits, estimation.num_qubits(self.rho)),
            oracle_calls_per_circuit=max(cost.oracle_calls_per_circuit, estimation.uses),
            oracle_calls=cost.oracle_calls + draws * estimation.uses,
            shots=cost.shots + draws,
        )

    def hardest_experiment(self) -> Experiment:
        test = self._widest(degree=min(self.polynomials["filter"].degree, MAX_DEGREE))
        extra_qubits = self.sampler.estimation.num_qubits(self.rho) - test.operation.num_qubits
        return self.sampler.experiment if extra_qubits > _QUBITS_THAT_OUTWEIGH_DEPTH else test

    def _widest(self, *, degree: int) -> Experiment:
        """The widest circuit of a pass, with blank filters of this degree."""
        circuits = FilterCircuits(self.rho, self.sigma, [Phases.blank(degree)] * 3)
        tests = [circuits.diagonal(0, _TYPICAL_EIGENVALUE, miss=self.tuning.herald_miss)]
        if self.promise.rank > 2:
            tests += circuits.cycle(stops=(2, 0, 1, 2), rounds=(0, 0, 0))
        return max(tests, key=lambda test: test.operation.num_qubits)

    def _transition(self, sampler: EigenvalueSampler) -> float:
        """The narrowest band in which a filter may have to rise."""
        return self.promise.gap - 2 * sampler.estimation.precision

    def _filter_error(self, sampler: EigenvalueSampler) -> float:
        """The error of the filters' polynomials: tiny, unless that needs too high a degree."""
        epsilon = self.options.epsilon
        limit = self.options.max_degree or MAX_DEGREE
        transition = self._transition(sampler)
        error = max(self.tuning.leak * (epsilon / self.promise.rank) ** 2, MIN_ERROR)
        max_error = self.tuning.max_leak * epsilon**2
        while filter_degree(transition, error) > limit and error < max_error:
            error *= 2
        return error

    def _through(self, filters: Filters) -> FilteredEigenstates:
        return FilteredEigenstates(
            self.rho, self.sigma, filters, promise=self.promise, tuning=self.tuning
        )

    @cached_property
    def _eigenstates_of(self) -> Callable[[Collection, float], FilteredEigenstates]:
        """The eigenstates of a collection, by new filters with an error.

        The last are remembered, so that replaying the counts builds no circuit again.
        """

        def eigenstates_of(found: Collection, error: float) -> FilteredEigenstates:
            solver = self.options.phase_solver
            filters = Filters.design(
                found, gap=self.promise.gap, error=error, solver=solver, tuning=self.tuning
            )
            return self._through(filters)

        return lru_cache(maxsize=1)(eigenstates_of)


@dataclass(frozen=True, kw_only=True)
class Supplied(_Spectral):
    """The variant in which the user prepares the eigenstates."""

    rho: State
    eigenstates: tuple[Oracle, ...]

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        """One round for each pass."""
        return refine(
            self._eigenstates.measure,
            size=len(self.eigenstates),
            rank=self.rank,
            epsilon=self.options.epsilon,
            ledger=Ledger(self.options.risk),
            tuning=self.tuning,
            stored=[PassRound.restore(record) for record in records],
        )

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return replayed_records(replace(self, tuning=RELEASED_TUNING).rounds(), past)

    @property
    def budget(self) -> Mapping[str, float]:
        return {"sampling": self.options.epsilon}

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """None. It is `Approximating` all the same, since a threshold drops eigenvalues."""
        return {}

    @cached_property
    def resources(self) -> Resources:
        size = len(self.eigenstates)
        shots = self._first_shots(size)
        on_diagonal = _Group(shots=3 * size * shots, calls=2)
        off_diagonal = _Group(shots=size * (size - 1) * shots, calls=5)
        return _scaled_cost(self.hardest_experiment(), [on_diagonal, off_diagonal])

    def hardest_experiment(self) -> Experiment:
        block = block_encode(self.sigma, name="sigma")
        real_part, _ = entry_tests(self.eigenstates[0], self.eigenstates[-1], block)
        return real_part

    @cached_property
    def _eigenstates(self) -> SuppliedEigenstates:
        return SuppliedEigenstates(self.rho, self.sigma, self.options)


def _repeated(
    sampler: EigenvalueSampler, draws: Sequence[Record]
) -> Generator[Round, list[Counts], None]:
    """Stored rounds of draws whose counts need no reading: the filters record what they proved."""
    for record in draws:
        yield Round([replace(sampler.experiment, shots=int(record["shots"]))], record)


class _Group(NamedTuple):
    """The shots of the circuits of one kind, and the oracle calls in each shot."""

    shots: int
    calls: int


def _scaled_cost(sample: Experiment, groups: list[_Group]) -> Resources:
    """A forecast of the cost of these groups. A sample tells the gates for each call."""
    counted = Resources.of([sample])
    deepest = max(group.calls for group in groups if group.shots)
    return Resources(
        qubits=counted.qubits,
        oracle_calls_per_circuit=deepest,
        oracle_calls=sum(group.shots * group.calls for group in groups),
        copies_per_circuit=0,
        copies=0,
        shots=sum(group.shots for group in groups),
        two_qubit_gates=counted.two_qubit_gates * deepest // counted.oracle_calls_per_circuit,
        extrapolated=True,
    )
