"""From the counts of jobs to the counts that a design is given."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qfid.backends.noise.mitigation import mitigate
from qfid.backends.noise.twirling import inflation_of_counts, thinned
from qfid.backends.protocol import Job, is_erased
from qfid.statistics.counts import Counts

Share = dict[str, Any]
"""One experiment's part of a finished job, as `Result.execution` shows it."""

_OF_THE_JOB = ("shots", "tag", "sent", "id", "failure", "earlier")


def shares(jobs: Iterable[Job]) -> dict[int, list[Share]]:
    """By the experiment's place in the run."""
    found = defaultdict(list)
    for job in jobs:
        common = {name: getattr(job, name) for name in _OF_THE_JOB}
        for index, roles, circuit in zip(job.experiments, job.roles, job.descriptions, strict=True):
            counts = {role: (job.counts or [])[place] for role, place in roles.items()}
            share = common | {"roles": [*roles], "circuit": circuit, "counts": counts}
            if parts := job.randomisations:
                share["randomisations"] = {role: parts[place] for role, place in roles.items()}
            found[index].append(share)
    return found


def raw_counts(own: Sequence[Share]) -> Counts:
    """Of the test itself, over all its jobs."""
    if len(own) == 1:
        return dict(own[0]["counts"]["test"])
    return dict(sum((Counter(share["counts"]["test"]) for share in own), Counter()))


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
        parts = [each for share in own for each in share.get("randomisations", {}).get("test", ())]
        self.inflation = inflation_of_counts(parts)
        self.read = thinned(raw_counts(own), self.inflation)
        expected = [share["circuit"].get("expected_signal") for share in own]
        self.erased = all(map(is_erased, expected))
        attempts = [
            mitigate(share["counts"], signal, share.get("randomisations"))
            for share, signal in zip(own, expected, strict=True)
            if len(share["counts"]) > 1
        ]
        if usable := list(filter(None, attempts)):
            hits, shots = sum(e.tally.hits for e in usable), sum(e.tally.shots for e in usable)
            bits = len(next(iter(self.read)))
            self.read = {"0" * bits: hits, "1" * bits: max(shots - hits, 0)}
            signals = [each.signal for each in usable if each.signal is not None]
            self.signal = sum(signals) / len(signals) if signals else None
        elif attempts:
            self.erased = True
