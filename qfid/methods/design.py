"""What a method hands over: circuits to run, round by round, and how to read their counts."""

from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census
from qfid.polynomials import Approximation
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts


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
        rows = [(each, census(each.operation)) for each in experiments]

        def most(key: str) -> int:
            return max((held[key] for _, held in rows), default=0)

        return cls(
            qubits=max((each.operation.num_qubits for each, _ in rows), default=0),
            oracle_calls_per_circuit=most("oracle_calls"),
            oracle_calls=sum(each.shots * held["oracle_calls"] for each, held in rows),
            copies_per_circuit=most("copies"),
            copies=sum(each.shots * held["copies"] for each, held in rows),
            shots=sum(each.shots for each, _ in rows),
            two_qubit_gates=most("two_qubit_gates"),
        )


@dataclass(frozen=True)
class Estimate:
    """A value inside an interval inside [0, 1]. `details` fill further fields of the result."""

    fidelity: float
    interval: Interval
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def near(cls, value: float, interval: Interval, epsilon: float, **details: Any) -> "Estimate":
        """The value, moved to within epsilon of all of the interval, as far as its width allows."""
        low, high = interval
        reach = max(epsilon, (high - low) / 2)
        return cls(min(max(value, low, high - reach), high, low + reach), interval, details)


Rounds = Generator[list[Experiment], list[Counts], Estimate]
Answered = list[tuple[Experiment, Counts]]
Outcome = TypeVar("Outcome")


class Replay(Generic[Outcome]):
    """A design's rounds, as far as the counts so far have taken them.

    Attributes:
        done: The experiments that are answered, with their counts.
        pending: Those of the next round. Empty once there is an `outcome`.
    """

    def __init__(self, rounds: Generator[list[Experiment], list[Counts], Outcome]) -> None:
        self._rounds = rounds
        self.done: Answered = []
        self.pending: list[Experiment] = []
        self.outcome: Outcome | None = None
        self._resume(lambda: next(rounds))

    def answer(self, counts: list[Counts]) -> None:
        self.done += zip(self.pending, counts, strict=True)
        self._resume(lambda: self._rounds.send(counts))

    def _resume(self, step: Callable[[], list[Experiment]]) -> None:
        try:
            self.pending = step()
        except StopIteration as finished:
            self.pending, self.outcome = [], finished.value

    def refuse(self, refusal: RefusedError) -> None:
        """The pending round cannot be run. Raises that, unless the design can end without it."""
        self._resume(lambda: self._rounds.throw(refusal))


def run_rounds(
    rounds: Generator[list[Experiment], list[Counts], Outcome],
    counts_of: Callable[[list[Experiment]], list[Counts]],
) -> tuple[Answered, Outcome]:
    """Answer every round: the experiments with their counts, and what the rounds made of them."""
    replay = Replay(rounds)
    while replay.outcome is None:
        replay.answer(counts_of(replay.pending))
    return replay.done, replay.outcome


class Design(Protocol):
    """A method's answer to one request."""

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The promises on which the interval rests."""

    @property
    def budget(self) -> Mapping[str, float]:
        """The share of epsilon that each source of error takes."""

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """By role."""

    @property
    def truncation_bound(self) -> float | None:
        """With a threshold, the bound on F(ρ, σ) − F(ρ_θ, σ)."""

    @property
    def adaptive(self) -> bool:
        """Whether later circuits depend on earlier counts. If so, `resources` is a forecast."""

    @property
    def mitigable(self) -> bool:
        """Whether each round is one circuit, read only by its chance of all zeros.

        A noisy backend can extrapolate that chance to zero noise.
        """

    @property
    def resources(self) -> Resources: ...

    @property
    def remedies(self) -> tuple[str, ...]:
        """The options that would shrink it for these inputs, each as it is typed."""

    def outline(self) -> Experiment:
        """The circuit hardest to simulate, with blank phases: quick to build, to judge it by."""

    def rounds(self) -> Rounds:
        """Yields each round's experiments, is sent their counts, and returns the estimate.

        It depends on the counts alone, so sending stored counts again resumes it. Counts may
        come from any number of shots. If a round cannot be run, its `RefusedError` is thrown in,
        and the design may catch it to return what it has.
        """

    def read_first(self, counts: Counts) -> Estimate:
        """If it is `mitigable`, the estimate from the counts of its first circuit alone."""

    def stored(self) -> dict[str, Any] | None:
        """Plain data for `methods.restore`, or None if a job file's states can be planned again."""

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        """What tells the experiment from any other that it could ask for, with its "bits"."""
