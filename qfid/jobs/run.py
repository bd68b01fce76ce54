"""The one loop over a design's rounds. It can stop anywhere, and go on from its record."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qfid.backends.protocol import MIN_SHOTS, Backend, Job, Parcel, Save, Workload
from qfid.backends.settings import Settings
from qfid.errors import BackendError, InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs.packing import Bundle, Packable, pack, seeds
from qfid.jobs.readings import Reading, shares
from qfid.methods.design import Design, Estimate, Record, Replay, is_mitigable

MISMATCH = (
    "this qfid would run other circuits than those of the job file, so it cannot read their "
    'counts. They stay in the file: collect it with the version of qfid under its "versions"'
)


@dataclass(kw_only=True)
class Run:
    """The record of a run, and the steps that extend it.

    Attributes:
        addresses: Of the backends, by site.
        connect: Gives a site's backend. It is not called if the record holds all the counts.
        records: Of the rounds that have begun.
        readings: One for each experiment so far, in the design's order.
        approve: Is shown each round's experiments before they are sent, and may refuse them.
        save: Is called after every change to the record.
        on_record: The record is kept, so it says which circuits its counts belong to.
    """

    design: Design
    settings: Settings
    seed: int
    addresses: list[dict[str, Any]]
    connect: Callable[[int], Backend]
    records: list[Record] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    approve: Callable[[Sequence[Experiment]], None] = lambda _: None
    save: Save = lambda: None
    on_record: bool = True
    _workloads: dict[Experiment, Workload] = field(default_factory=dict)

    @property
    def backend_name(self) -> str:
        """The backends' names, each after those of the retired devices that it took over from."""
        names = []
        for address in self.addresses:
            retired = address.get("booking", {}).get("retired", ())
            names.append(", then ".join([*retired, address["name"]]))
        return " and ".join(names)

    @cached_property
    def replay(self) -> Replay[Estimate]:
        return Replay(self.design.rounds(tuple(self.records)))

    def advance(
        self, *, retry: Container[str | None] = (), one_round: bool = False
    ) -> dict[str, str]:
        """Go as far as the backends allow. Returns the status of the jobs awaited, by id.

        `retry` holds the tags of the jobs that are to be sent again if they have failed.
        """
        while self.replay.pending and not self._erased:
            try:
                readings = self._open_round()
                if any(reading.read is None for reading in readings):
                    awaited = self._exchange(retry)
                    if awaited or one_round:
                        return awaited
                    self._settle_round()
            except RefusedError as refusal:
                self._abandon_round(refusal)
            else:
                self.replay.answer([reading.read or {} for reading in readings])
        if len(self.readings) != len(self.replay.done):
            raise InputError(MISMATCH)
        return {}

    def workload(self, experiment: Experiment) -> Workload:
        """The experiment in the form that its backend runs."""
        if experiment not in self._workloads:
            single_round = self._mitigable and not self.design.adaptive
            self._workloads[experiment] = self.connect(experiment.site).workload(
                experiment,
                mitigate=self.settings.mitigation and self._mitigable,
                min_shots=MIN_SHOTS if single_round else 1,
            )
        return self._workloads[experiment]

    def packed(self, experiments: Sequence[Experiment], *, first: int = 0) -> list[Bundle]:
        """The jobs for a round whose first experiment has this place in the run."""
        parts = [
            Packable(index, experiment.site, self.workload(experiment))
            for index, experiment in enumerate(experiments, first)
        ]
        return pack(parts, self.connect)

    @cached_property
    def _mitigable(self) -> bool:
        return is_mitigable(self.design)

    @property
    def _first(self) -> int:
        """The place in the run of the pending round's first experiment."""
        return len(self.replay.done)

    @property
    def _round_jobs(self) -> list[Job]:
        """The jobs of the pending round."""
        return [job for job in self.jobs if job.experiments[0] >= self._first]

    @property
    def _erased(self) -> bool:
        """Whether noise has erased a round, so that the later and deeper ones are no use."""
        return self._mitigable and any(each.erased for each in self.readings[: self._first])

    def _open_round(self) -> list[Reading]:
        """The pending round's readings. If the round is new, it is approved and recorded."""
        experiments = self.replay.pending
        first = self._first
        new = len(self.readings) == first
        if new:
            self.approve(experiments)
            for bundle in self.packed(experiments, first=first):
                self.jobs += bundle.jobs()
        if len(self.records) < len(self.replay.rounds):
            self.records.append(self.replay.rounds[-1].record)
        fingerprints = [self._fingerprint(experiment) for experiment in experiments]
        if new:
            self.readings += [Reading(fingerprint) for fingerprint in fingerprints]
            self.save()

        # Counts must never be read as those of other circuits.
        end = first + len(experiments)
        readings = self.readings[first:end]
        unread = any(reading.read is None for reading in readings)
        other_circuits = [reading.fingerprint for reading in readings] != fingerprints
        if other_circuits or (unread and len(self.readings) > end):
            raise InputError(MISMATCH)
        return readings

    def _fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return self.design.fingerprint(experiment) if self.on_record else {}

    def _exchange(self, retry: Container[str | None]) -> dict[str, str]:
        """Fetch what is ready and send what is due. Returns the status of the jobs awaited."""
        jobs = self._round_jobs
        sites = sorted({job.site for job in jobs if job.counts is None})
        awaited: dict[str, str] = {}
        for site in sites:
            own = [job for job in jobs if job.site == site]
            awaited |= self.connect(site).update(own, self.save)
        self._renew_failed(jobs, retry)
        for site in sites:
            due = [job for job in jobs if job.unsent and job.site == site]
            if due:
                self.connect(site).send([self._parcel(job, jobs) for job in due], self.save)
            awaited |= {job.id: "submitted" for job in due if job.id}
        return awaited

    def _renew_failed(self, jobs: Sequence[Job], retry: Container[str | None]) -> None:
        failed = [job for job in jobs if job.failure]
        if any(job.tag not in retry for job in failed):
            reasons = "".join(f"\n  {job.id}: {job.failure}" for job in failed)
            raise BackendError(
                f"{len(failed)} of {len(jobs)} job(s) failed:{reasons}\nFinished counts are kept. "
                "Collect with retry (--retry) to submit just the failed jobs again"
            )
        for job in failed:
            job.renew()
            self.save()

    def _parcel(self, job: Job, round_jobs: Sequence[Job]) -> Parcel:
        experiments = [self.replay.pending[index - self._first] for index in job.experiments]
        circuits = job.fill([self.workload(experiment) for experiment in experiments])
        return job, circuits, seeds(job, round_jobs, self.seed)

    def _settle_round(self) -> None:
        """Fix the counts that the design is given, once all the round's jobs have theirs."""
        jobs = self._round_jobs
        for index, own in shares(jobs).items():
            self.readings[index].settle(own)
        for job in jobs:
            job.randomisations = None  # bulky, and summed up in the readings
        self.save()

    def _abandon_round(self, refusal: RefusedError) -> None:
        """End before a refused round, if the design can and none of the round has been sent."""
        if not all(job.unsent for job in self._round_jobs):
            raise refusal
        self.replay.refuse(refusal)
        self.jobs = [job for job in self.jobs if job.experiments[0] < self._first]
        del self.readings[self._first :]
        del self.records[len(self.replay.rounds) :]
