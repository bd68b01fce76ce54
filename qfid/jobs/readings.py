"""From the counts of jobs to the counts that a design is given."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qfid.backends.noise.mitigation import mitigate
from qfid.backends.noise.twirling import inflation_of_counts, thinned
from qfid.backends.protocol import Job, is_erased
from qfid.statistics.counts import Counts, pooled

Share = dict[str, Any]
"""One experiment's part of a finished job, as `Result.execution` shows it."""

_OF_THE_JOB = ("shots", "tag", "sent", "id", "failure", "earlier")


def shares(jobs: Iterable[Job]) -> dict[int, list[Share]]:
    """Each experiment's parts of these jobs, by its place in the run."""
    found = defaultdict(list)
    for job in jobs:
        common = {name: getattr(job, name) for name in _OF_THE_JOB}
        for index, roles, circuit in zip(job.experiments, job.roles, job.descriptions, strict=True):
            counts = {role: (job.counts or [])[place] for role, place in roles.items()}
            share = common | {"roles": [*roles], "circuit": circuit, "counts": counts}
            if job.randomisations:
                parts = job.randomisations
                share["randomisations"] = {role: parts[place] for role, place in roles.items()}
            found[index].append(share)
    return found


def raw_counts(own: Sequence[Share]) -> Counts:
    """The counts of an experiment's own circuit, over all its jobs."""
    return _added([share["counts"]["test"] for share in own])


def all_raw_counts(jobs: Iterable[Job]) -> dict[int, Counts]:
    """The raw counts of each experiment, by its place in the run, over the finished jobs."""
    parts = defaultdict(list)
    for job in jobs:
        if job.counts is not None:
            for index, roles in zip(job.experiments, job.roles, strict=True):
                parts[index].append(job.counts[roles["test"]])
    return {index: _added(own) for index, own in parts.items()}


def _added(parts: list[Counts]) -> Counts:
    return parts[0] if len(parts) == 1 else pooled(parts)


@dataclass
class Reading:
    """What became of one experiment. Its fields are those of the job file.

    Attributes:
        fingerprint: Says which circuit it is.
        read: The counts that the design was given, mitigated or not. They are stored, because
            later rounds depend on them and a later release may mitigate differently.
        signal: The share of the signal that the echo measured.
        inflation: The factor by which twirling raised the variance of the raw counts.
    """

    fingerprint: dict[str, Any]
    read: dict[str, Any] | None = None
    signal: float | None = None
    erased: bool = False
    inflation: float = 1.0

    def settle(self, own: Sequence[Share]) -> None:
        """Fix `read`, once every job has its counts."""
        randomisations = []
        for share in own:
            randomisations += share.get("randomisations", {}).get("test", ())
        self.inflation = inflation_of_counts(randomisations)
        self.read = thinned(raw_counts(own), self.inflation)
        self.erased = all(is_erased(_expected_signal(share)) for share in own)
        with_companions = [share for share in own if len(share["counts"]) > 1]
        if with_companions:
            self._mitigate(with_companions, bits=len(next(iter(self.read))))

    def _mitigate(self, own: Sequence[Share], *, bits: int) -> None:
        """Replace `read` by counts that give the chance of all zeros without noise."""
        attempts = [
            mitigate(share["counts"], _expected_signal(share), share.get("randomisations"))
            for share in own
        ]
        usable = [attempt for attempt in attempts if attempt]
        if not usable:
            self.erased = True
            return
        hits = sum(each.tally.hits for each in usable)
        shots = sum(each.tally.shots for each in usable)
        self.read = {"0" * bits: hits, "1" * bits: max(shots - hits, 0)}
        signals = [each.signal for each in usable if each.signal is not None]
        self.signal = sum(signals) / len(signals) if signals else None


def tasks_of(readings: Sequence[Reading], jobs: Iterable[Job]) -> list[dict[str, Any]]:
    """Each experiment's reading and its parts of the jobs, as `Result.execution` lists them."""
    own_shares = shares(jobs)
    return [vars(each) | {"jobs": own_shares[index]} for index, each in enumerate(readings)]


def _expected_signal(share: Share) -> float | None:
    return share["circuit"].get("expected_signal")
