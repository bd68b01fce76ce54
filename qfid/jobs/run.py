"""The one loop over a design's rounds. It can stop anywhere, and go on from its record."""

import copy
import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qfid import report
from qfid.backends import progress
from qfid.backends.device import Device
from qfid.backends.protocol import MIN_SHOTS, Backend, Job, Parcel, Save, Workload
from qfid.backends.settings import Settings
from qfid.errors import BackendError, InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs import billing
from qfid.jobs.billing import Charge, Cost
from qfid.jobs.clock import Clock
from qfid.jobs.packing import Bundle, Packable, pack, seeds
from qfid.jobs.readings import Reading, shares
from qfid.methods.design import Design, Estimate, Record, Replay, ShortageError, is_mitigable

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
        records: Of the rounds that have begun, and of the next. That one holds the interval so
            far, so a run that goes on never analyses a round again.
        readings: One for each experiment so far, in the design's order.
        quote: What all its rounds were forecast to cost. Files before version 3 have none.
        share: Of the first round's planned shots, where a cap has thinned it.
        shortage: Why it has stopped, if it lacks only money or time.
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
    quote: Cost | None = None
    share: float = 1.0
    shortage: ShortageError | None = None
    clock: Clock = field(default_factory=Clock)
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

    @property
    def thinning_notice(self) -> str | None:
        """A notice, if a cap has thinned the only round."""
        if self.share == 1 or self.design.adaptive:
            return None
        return (
            f"max_qpu_seconds pays for {100 * self.share:.2g}% of the planned shots, so the "
            "estimate is not proven to be within ε of F"
        )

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
            self._record_round()
            progress.describe(self._status)
            try:
                readings = self._open_round()
                if any(reading.read is None for reading in readings):
                    awaited = self._exchange(retry)
                    if awaited:
                        progress.describe(f"{self._status}, waiting for {len(awaited)} job(s)")
                    if awaited or one_round:
                        return awaited
                    self._settle_round()
            except ShortageError as shortage:
                self._economise(shortage)
            except RefusedError as refusal:
                self._abandon_round(refusal)
            else:
                self.replay.answer([reading.read or {} for reading in readings])
        if len(self.readings) != len(self.replay.done) and not self.shortage:
            raise InputError(MISMATCH)
        return {}

    def finished_part(self) -> "Run":
        """The run without a round that has stopped halfway."""
        part = copy.copy(self)
        part._forget_round()
        return part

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
        parts = []
        for index, experiment in enumerate(experiments, first):
            workload = self.workload(experiment)
            if self.share < 1 and not self.replay.done:
                workload = replace(workload, shots=max(int(self.share * workload.shots), 1))
            parts.append(Packable(index, experiment.site, workload))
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
    def _finished_jobs(self) -> list[Job]:
        """The jobs of the rounds before the pending one."""
        return [job for job in self.jobs if job.experiments[0] < self._first]

    @property
    def _erased(self) -> bool:
        """Whether noise has erased a round, so that the later and deeper ones are no use."""
        return self._mitigable and any(each.erased for each in self.readings[: self._first])

    @property
    def _status(self) -> str:
        """The pending round, and the shots and the interval of those before it."""
        shots = sum(job.shots * job.size for job in self._finished_jobs)
        interval = report.span(self.replay.rounds[-1].proven, digits=4)
        return f"round {len(self.replay.rounds)}: {shots:,} shots so far, F in {interval}"

    def _record_round(self) -> None:
        if len(self.records) < len(self.replay.rounds):
            self.records.append(self.replay.rounds[-1].record)
            if self.readings:
                self.save()

    def _open_round(self) -> list[Reading]:
        """The pending round's readings. If the round is new, it is approved and given its jobs."""
        experiments = self.replay.pending
        first = self._first
        new = len(self.readings) == first
        if new:
            self.approve(experiments)
        fingerprints = [self._fingerprint(experiment) for experiment in experiments]
        if new:
            bundles = self.packed(experiments, first=first)
            new_jobs = [job for bundle in bundles for job in bundle.jobs()]
            new_readings = [Reading(fingerprint) for fingerprint in fingerprints]
            self.records[-1] = self.replay.rounds[-1].record  # it may be smaller than the stored
            self.jobs += new_jobs
            self.readings += new_readings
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
        due = [job for job in jobs if job.unsent]
        parcels = [self._parcel(job, jobs) for job in due]
        self._check_affordable(parcels)
        for site in sorted({job.site for job in due}):
            self._send(site, [parcel for parcel in parcels if parcel[0].site == site])
        return awaited | {job.id: "submitted" for job in due if job.id and job.counts is None}

    def _check_affordable(self, parcels: Sequence[Parcel]) -> None:
        """Price the jobs that are due, retries too, and hold them back beyond a cap or a quota."""
        charges = []
        for job, circuits, _ in parcels:
            device = self.connect(job.site)
            if isinstance(device, Device):
                job.seconds = device.qpu_seconds(circuits, job.shots)
                shots = job.shots * len(circuits)
                charges.append(Charge(device=device, jobs=1, shots=shots, seconds=job.seconds))
        if not charges:
            return
        spent = Cost.spent_on(self.jobs)
        cap = self.settings.max_qpu_seconds
        shortage = billing.over_cap(charges, spent, cap) or billing.over_quota(charges)
        if shortage:
            shortage.affordable = 0.0  # the round is fixed already
            raise shortage

    def _send(self, site: int, parcels: Sequence[Parcel]) -> None:
        backend = self.connect(site)
        limit = self.settings.time_limit
        # Only the simulation of a device stops halfway, and only once there is something to keep.
        timed = isinstance(backend, Device) and self.replay.done
        try:
            with progress.until(self.clock.started + limit if timed else math.inf):
                backend.send(parcels, self.save)
        except progress.DeadlineError:
            raise ShortageError(f"the time limit ran out, time_limit={limit:g}") from None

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

    def _economise(self, shortage: ShortageError) -> None:
        """Let the design offer a smaller round, or else stop with the pending one on record."""
        if not self.replay.done:
            raise shortage
        if all(job.unsent and not job.earlier for job in self._round_jobs):
            self._forget_round()
        self.save()
        low, high = self.replay.rounds[-1].proven
        try:
            self.replay.refuse(shortage)
        except ShortageError:
            # The design has no estimate yet. Only who sets a cap has agreed to a rough one.
            if self.settings.max_qpu_seconds is None:
                raise
            notice = f"the estimate is only the middle of the interval so far, since {shortage}"
            self.replay.outcome = Estimate((low + high) / 2, (low, high), {"notices": [notice]})
        if not self.replay.pending:
            self.shortage = shortage

    def _abandon_round(self, refusal: RefusedError) -> None:
        """End before a refused round, if the design can and none of the round has been sent."""
        if not all(job.unsent for job in self._round_jobs):
            raise refusal
        self.replay.refuse(refusal)
        self._forget_round()
        del self.records[len(self.replay.rounds) :]

    def _forget_round(self) -> None:
        """Drop the pending round's jobs and readings."""
        self.jobs = self._finished_jobs
        self.readings = self.readings[: self._first]
