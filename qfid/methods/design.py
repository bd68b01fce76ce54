"""What a method hands over: circuits to run, round by round, and how to read their counts."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeGuard, TypeVar, runtime_checkable

from qfid.errors import RefusedError
from qfid.gates.composite import Composite
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census
from qfid.hardware.noise import ExpectedNoise
from qfid.polynomials import Approximation
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts
from qfid.statistics.ledger import Ledger


@dataclass(frozen=True, kw_only=True)
class Resources:
    """What an estimate costs. An oracle call is one use of U_ρ, U_σ or an inverse.

    Attributes:
        qubits: Of the widest circuit.
        oracle_calls_per_circuit: Of the circuit with the most.
        oracle_calls: Over all circuits and shots.
        copies_per_circuit: Copies of the states that the hungriest circuit consumes in one shot.
        copies: Over all circuits and shots.
        shots: Over all circuits.
        two_qubit_gates: Of the circuit with the most, in CX, before routing on a device.
        extrapolated: The figures come from fitted curves, not from finished circuits.
    """

    qubits: int
    oracle_calls_per_circuit: int
    oracle_calls: int
    copies_per_circuit: int
    copies: int
    shots: int
    two_qubit_gates: int
    extrapolated: bool = False

    @classmethod
    def of(cls, experiments: Iterable[Experiment]) -> "Resources":
        """Counted from the circuits' own gates."""
        shots: Counter[Composite] = Counter()  # by operation, which thousands of bases may share
        dynamic_copies = set()
        for experiment in experiments:
            shots[experiment.operation] += experiment.shots
            dynamic_copies.add(experiment.dynamic)
        dynamic_gates = [copy.two_qubit_gates for copy in dynamic_copies if copy]
        censuses = [census(operation) for operation in shots]

        def most(key: str) -> int:
            return max((counted[key] for counted in censuses), default=0)

        def total(key: str) -> int:
            pairs = zip(shots.values(), censuses, strict=True)
            return sum(own * counted[key] for own, counted in pairs)

        return cls(
            qubits=max((operation.num_qubits for operation in shots), default=0),
            oracle_calls_per_circuit=most("oracle_calls"),
            oracle_calls=total("oracle_calls"),
            copies_per_circuit=most("copies"),
            copies=total("copies"),
            shots=shots.total(),
            two_qubit_gates=max([most("two_qubit_gates"), *dynamic_gates]),
        )


@dataclass(frozen=True)
class Estimate:
    """A value for F, and an interval inside [0, 1].

    Attributes:
        details: Further fields of the result, by name.
        ledger: What the risk was spent on, where a design has many statements to pay for.
    """

    fidelity: float
    interval: Interval
    details: Mapping[str, Any] = field(default_factory=dict)
    ledger: Ledger | None = None

    @classmethod
    def near(cls, value: float, interval: Interval, epsilon: float, **details: Any) -> "Estimate":
        """The value, moved to within epsilon of all of the interval, as far as its width allows."""
        low, high = interval
        reach = max(epsilon, (high - low) / 2)
        least = max(low, high - reach)
        most = min(high, low + reach)
        return cls(min(max(value, least), most), interval, details)


Record = dict[str, Any]
"""A round as plain JSON data: its settings, its shots and its risk."""


@dataclass(frozen=True)
class Round:
    """Experiments that are sent together, before any of their counts are known.

    Attributes:
        record: All that was decided about it. From this, its design builds the same experiments
            and reads their counts, however a later release would have planned them.
        proven: The interval that the earlier rounds have proved.
    """

    experiments: list[Experiment]
    record: Record = field(default_factory=dict)
    proven: Interval = (0.0, 1.0)


NoiseOf = Callable[[Experiment], ExpectedNoise | None]
"""Gives the noise of an experiment that has a layout, if its device has calibration data."""


class LaterRound(NamedTuple):
    """A forecast of a round: its shots, and how many times as deep as the first round it is."""

    shots: float
    power: int = 1


class ShortageError(RefusedError):
    """A round lacks only money or time, so its run can go on later.

    Attributes:
        affordable: The share of the round's shots that may be spent now, on a smaller round.
    """

    def __init__(self, reason: str, *, affordable: float = 0.0) -> None:
        super().__init__(reason)
        self.affordable = affordable


@dataclass(frozen=True, kw_only=True)
class PastExperiment:
    """What a job file of version 1 or 2 says of an experiment. `counts` is None if it is due."""

    fingerprint: dict[str, Any]
    shots: int
    counts: Counts | None


Rounds = Generator[Round, list[Counts], Estimate]
Answered = list[tuple[Experiment, Counts]]
Outcome = TypeVar("Outcome")


class Replay(Generic[Outcome]):
    """A design's rounds, as far as the counts so far have taken them.

    Attributes:
        rounds: Those that have begun. The last is the pending one, unless there is an `outcome`.
        done: The experiments that are answered, with their counts.
        pending: The experiments that await their counts. Empty once there is an `outcome`.
    """

    def __init__(self, generator: Generator[Round, list[Counts], Outcome]) -> None:
        self._generator = generator
        self.rounds: list[Round] = []
        self.done: Answered = []
        self.pending: list[Experiment] = []
        self.outcome: Outcome | None = None
        self._resume(lambda: next(generator))

    def answer(self, counts: list[Counts]) -> None:
        """Give the pending experiments their counts."""
        self.done += zip(self.pending, counts, strict=True)
        self._resume(lambda: self._generator.send(counts))

    def refuse(self, refusal: RefusedError) -> None:
        """Drop the pending round. The design may end, offer another, or raise the refusal."""
        self.rounds.pop()
        self.pending = []
        self._resume(lambda: self._generator.throw(refusal))

    def _resume(self, step: Callable[[], Round]) -> None:
        try:
            self.rounds.append(step())
            self.pending = self.rounds[-1].experiments
        except StopIteration as finished:
            self.pending = []
            self.outcome = finished.value


def run_rounds(
    rounds: Generator[Round, list[Counts], Outcome],
    counts_of: Callable[[list[Experiment]], list[Counts]],
) -> tuple[Answered, Outcome]:
    """Answer every round: the experiments with their counts, and what the rounds made of them."""
    replay = Replay(rounds)
    while replay.outcome is None:
        replay.answer(counts_of(replay.pending))
    return replay.done, replay.outcome


class Design(Protocol):
    """A method's answer to one request. The protocols below add what only some designs have."""

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The promises on which the interval rests."""

    @property
    def budget(self) -> Mapping[str, float]:
        """The share of epsilon that each source of error takes."""

    @property
    def adaptive(self) -> bool:
        """Whether later circuits depend on earlier counts. If so, `resources` is a forecast."""

    @property
    def resources(self) -> Resources: ...

    @property
    def remedies(self) -> tuple[str, ...]:
        """The options that would shrink it for these inputs, each as it is typed."""

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        """Yields each round, is sent the counts of its experiments, and returns the estimate.

        The first rounds are those of `records`, and only later ones are planned. Counts may come
        from any number of shots. If a round cannot be run, its `RefusedError` is thrown in, and
        the design may catch it to return what it has, or to yield a smaller round in its place.
        """

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        """The records of the rounds in a job file of version 1 or 2, which kept none."""

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        """What tells the experiment from any other that it could ask for, with its "bits"."""


@runtime_checkable
class Simulable(Protocol):
    """A design that runs circuits."""

    def hardest_experiment(self) -> Experiment:
        """The experiment that is hardest to simulate, with blank phases, which are quick."""


@runtime_checkable
class Forecasting(Protocol):
    """An adaptive design that can forecast its rounds one by one."""

    def later_rounds(self, noise_of: NoiseOf) -> list[LaterRound]:
        """The likely rounds after the first, given what the devices know of their noise."""


@runtime_checkable
class Approximating(Protocol):
    """A design whose circuits apply polynomials, and may drop small eigenvalues."""

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """The polynomials, by their letter in the docs."""

    @property
    def truncation_bound(self) -> float | None:
        """With a threshold, the bound on F(ρ, σ) − F(ρ_θ, σ)."""


@runtime_checkable
class Mitigable(Protocol):
    """A design in which each round can be one circuit, read only by its chance of all zeros."""

    @property
    def mitigable(self) -> bool:
        """Whether its rounds are so. A noisy backend can then extrapolate to zero noise."""

    def read_first(self, counts: Counts, record: Record | None = None) -> Estimate:
        """The estimate from the counts of its first circuit alone, whose round is `record`."""


@runtime_checkable
class Storable(Protocol):
    """A design that a job file keeps whole, so that it is never planned again."""

    def stored(self) -> dict[str, Any] | None:
        """Plain data for `methods.restore`."""


def polynomials_of(design: Design) -> Mapping[str, Approximation]:
    return design.polynomials if isinstance(design, Approximating) else {}


def degrees_of(design: Design) -> dict[str, int]:
    return {name: polynomial.degree for name, polynomial in polynomials_of(design).items()}


def truncation_bound_of(design: Design) -> float | None:
    return design.truncation_bound if isinstance(design, Approximating) else None


def is_mitigable(design: Design) -> TypeGuard[Mitigable]:
    return isinstance(design, Mitigable) and design.mitigable
