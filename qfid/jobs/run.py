"""The one loop over a design's rounds. It can stop anywhere, and go on from its record."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qfid.backends.protocol import MIN_SHOTS, Backend, Job, Save, Workload
from qfid.backends.settings import Settings
from qfid.errors import BackendError, InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs.packing import Bundle, pack, seeds, split
from qfid.jobs.readings import Reading, shares
from qfid.methods.design import Design, Estimate, Replay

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
    readings: list[Reading] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    approve: Callable[[Sequence[Experiment]], None] = lambda _: None
    save: Save = lambda: None
    on_record: bool = True
    _workloads: dict[Experiment, Workload] = field(default_factory=dict)

    @property
    def backend_name(self) -> str:
        names = (
            [*each.get("booking", {}).get("retired", ()), each["name"]] for each in self.addresses
        )
        return " and ".join(", then ".join(each) for each in names)

    @cached_property
    def replay(self) -> Replay[Estimate]:
        return Replay(self.design.rounds())

    def advance(
        self, *, retry: Container[str | None] = (), one_round: bool = False
    ) -> dict[str, str]:
        """Go as far as the backends allow. Returns the status of the jobs awaited, by id.

        `retry` holds the tags of the jobs that are to be sent again if they have failed.
        """
        while experiments := self.replay.pending:
            first = len(self.replay.done)
            if self.design.mitigable and any(each.erased for each in self.readings[:first]):
                break  # later rounds are only deeper
            try:
                readings = self._readings_of(experiments, first)
                if any(each.read is None for each in readings):
                    jobs = [job for job in self.jobs if job.experiments[0] >= first]
                    if (waiting := self._finish(jobs, first, retry)) or one_round:
                        return waiting
                    for index, own in shares(jobs).items():
                        self.readings[index].settle(own)
                    for job in jobs:
                        job.randomisations = None  # bulky, and summed up in the readings
                    self.save()
            except RefusedError as refusal:
                self._abandon(first, refusal)
            else:
                self.replay.answer([each.read or {} for each in readings])
        if len(self.readings) != len(self.replay.done):
            raise InputError(MISMATCH)
        return {}

    def workload(self, experiment: Experiment) -> Workload:
        if experiment not in self._workloads:
            self._workloads[experiment] = self.connect(experiment.site).workload(
                experiment,
                mitigate=self.settings.mitigation and self.design.mitigable,
                min_shots=MIN_SHOTS if self.design.mitigable and not self.design.adaptive else 1,
            )
        return self._workloads[experiment]

    def packed(self, experiments: Sequence[Experiment], first: int = 0) -> list[Bundle]:
        """The jobs for a round whose first experiment has this place in the run."""
        loads = [(each.site, self.workload(each)) for each in experiments]
        return pack(loads, first, self.connect)

    def _abandon(self, first: int, refusal: RefusedError) -> None:
        """End before a refused round, if the design can and none of the round has been sent."""
        if not all(job.unsent for job in self.jobs if job.experiments[0] >= first):
            raise refusal
        self.replay.refuse(refusal)
        self.jobs = [job for job in self.jobs if job.experiments[0] < first]
        del self.readings[first:]

    def _readings_of(self, experiments: Sequence[Experiment], first: int) -> list[Reading]:
        """Open the round if it is new. Counts must never be read as those of other circuits."""
        if new := len(self.readings) == first:
            self.approve(experiments)
            self.jobs += [job for each in self.packed(experiments, first) for job in split(*each)]
        marks = [self.design.fingerprint(each) if self.on_record else {} for each in experiments]
        if new:
            self.readings += map(Reading, marks)
            self.save()
        readings, later = self.readings[first:][: len(marks)], self.readings[first + len(marks) :]
        unread = any(each.read is None for each in readings)
        if [each.fingerprint for each in readings] != marks or (unread and later):
            raise InputError(MISMATCH)
        return readings

    def _finish(
        self, jobs: Sequence[Job], first: int, retry: Container[str | None]
    ) -> dict[str, str]:
        """Fetch what is ready and send what is due. Returns the status of the jobs awaited."""
        sites = sorted({job.site for job in jobs if job.counts is None})
        waiting: dict[str, str] = {}
        for site in sites:
            waiting |= self.connect(site).update([j for j in jobs if j.site == site], self.save)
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
        for site in sites:
            parcels = []
            for job in (job for job in jobs if job.unsent and job.site == site):
                experiments = [self.replay.pending[index - first] for index in job.experiments]
                circuits = job.fill(list(map(self.workload, experiments)))
                parcels.append((job, circuits, seeds(job, jobs, self.seed)))
            if parcels:
                self.connect(site).send(parcels, self.save)
            waiting |= {job.id: "submitted" for job, *_ in parcels if job.id}
        return waiting
