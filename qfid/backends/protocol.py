"""What every backend does: turn experiments into workloads, and jobs into counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qfid.backends.settings import Settings
from qfid.errors import BackendError
from qfid.gates.experiment import Experiment
from qfid.statistics.counts import Counts

MIN_SIGNAL = 0.1
"""Below this chance of an error-free shot, a circuit counts as erased."""

MIN_SHOTS = 2500
"""About a second on a device. With fewer, shot noise would hide what mitigation gains."""

_SHARED_ROLES = ("zeros", "ones")  # the circuits that calibrate the readout

Save = Callable[[], None]
"""Writes the present state of the jobs to the job file, if there is one."""


class OutOfReachError(BackendError):
    """The service gave no answer, or said to try later."""


class CircuitCounts(NamedTuple):
    """One circuit's counts, and under twirling those of each randomisation."""

    counts: Counts
    randomisations: list[Counts]


def is_erased(signal: float | None) -> bool:
    """Whether a circuit is known to keep too little of its signal to be worth running."""
    return signal is not None and signal < MIN_SIGNAL


@dataclass(frozen=True, kw_only=True)
class Workload:
    """One experiment, in the form that a backend runs.

    Attributes:
        circuits: By role: "test", and the companions that mitigation needs. In a job, tests
            that read the same qubits share the circuits that calibrate them.
        shots: Of each circuit, over all jobs.
        description: The test's qubits, two-qubit gates, depth and expected signal on a device,
            and "notices" if it uses broken qubits or couplers.
    """

    circuits: Mapping[str, Any]
    shots: int
    description: dict[str, Any] = field(default_factory=dict)


@dataclass(kw_only=True)
class Job:
    """Circuits that go to one backend together. Its fields are those of the job file.

    Attributes:
        site: Which of the run's backends it is bound for.
        shots: Of each circuit.
        experiments: Those that it serves, by their place in the run.
        roles: For each of them, where the circuit of each role stands in the job.
        descriptions: For each of them, its test as it was sent.
        tag, sent, id: Its name, when it was handed to a service, and the service's name for it.
        counts: Of each circuit.
        randomisations: Under twirling, the parts of those counts, until the round is read.
        failure: Why the service gave it up.
        earlier: The ids of failed attempts.
        seconds: The QPU time that one attempt is billed for, by qfid's estimate.
    """

    site: int = 0
    shots: int
    experiments: list[int]
    roles: list[dict[str, int]] = field(default_factory=list)
    descriptions: list[dict[str, Any]] = field(default_factory=list)
    tag: str | None = None
    sent: float | None = None
    id: str | None = None
    counts: list[Counts] | None = None
    randomisations: list[list[Counts]] | None = None
    failure: str | None = None
    earlier: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def unsent(self) -> bool:
        return self.sent is None and self.counts is None

    @property
    def size(self) -> int:
        """The number of its circuits."""
        places: set[int] = set()
        for roles in self.roles:
            places.update(roles.values())
        return len(places)

    def fill(self, workloads: Sequence[Workload]) -> list[Any]:
        """Note what is about to be sent for its experiments, and return those circuits."""
        circuits, self.roles = arranged(workloads)
        self.descriptions = [each.description for each in workloads]
        return circuits

    def receive(self, received: Sequence[CircuitCounts]) -> None:
        """Store the counts of each of its circuits."""
        self.counts = [each.counts for each in received]
        if any(each.randomisations for each in received):
            self.randomisations = [each.randomisations for each in received]

    def renew(self) -> None:
        """Make a failed job ready to be sent again."""
        if self.id:
            self.earlier.append(self.id)
        self.id = None
        self.tag = None
        self.sent = None
        self.failure = None


class Arrangement(NamedTuple):
    """The circuits of one job, and for each workload where each of its roles stands among them."""

    circuits: list[Any]
    roles: list[dict[str, int]]


def notices_in(descriptions: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
    """The notices in the descriptions of some workloads, each once."""
    notices = [notice for each in descriptions for notice in each.get("notices", ())]
    return tuple(dict.fromkeys(notices))


def arranged(workloads: Sequence[Workload]) -> Arrangement:
    """The workloads as one job, which holds each circuit that they share only once."""
    circuits: list[Any] = []
    roles = []
    shared_places: dict[int, int] = {}  # by the identity of the circuit
    for workload in workloads:
        places = {}
        for role, circuit in workload.circuits.items():
            if id(circuit) in shared_places:
                places[role] = shared_places[id(circuit)]
                continue
            places[role] = len(circuits)
            circuits.append(circuit)
            if role in _SHARED_ROLES:
                shared_places[id(circuit)] = places[role]
        roles.append(places)
    return Arrangement(circuits=circuits, roles=roles)


Parcel = tuple[Job, list[Any], Callable[[int], int]]
"""A job, its circuits, and a function from a circuit's place among them to its seed."""


class Backend:
    """Something that runs circuits: the default simulator, a sampler or a device.

    Attributes:
        noisy: False only if it is known to be exact.
        by_name: Another process can open it from its name.
        paid: Its jobs cost money and outlive this process.
        slack: A bound on how far its own truncation has moved the measured value.
    """

    name: str
    settings: Settings
    noisy = False
    by_name = True
    paid = False
    slack = 0.0

    @property
    def address(self) -> dict[str, Any]:
        """What a job file keeps, to find it again. It holds no secret."""
        return {"name": self.name, "by_name": self.by_name, "noisy": self.noisy}

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        """The experiment in the form that this backend runs.

        Under noise it has at least `min_shots`, and with `mitigate` its companions.

        Raises:
            RefusedError: The backend cannot run it, or cannot run a pinned one as it is.
        """
        raise NotImplementedError

    def shots_per_job(self, circuits: Sequence[Any]) -> int:
        """The most shots that one job of these circuits can have: 0 if they are too many."""
        raise NotImplementedError

    def whole_shots(self, shots: int) -> int:
        """The shots that a job really runs when it is asked for these."""
        return shots

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        """Give each job its counts, or else an id to ask for them by. Save after every step."""
        raise NotImplementedError

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        """Store what has finished or failed. Returns the status of the rest, by id."""
        return {}
