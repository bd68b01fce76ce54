"""A round's workloads, packed into as few jobs as the backends allow."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qfid.backends.protocol import Backend, Job, Workload, arranged
from qfid.errors import RefusedError


class Packable(NamedTuple):
    """An experiment's workload, with its place in the run and its backend's site."""

    place: int
    site: int
    workload: Workload


class Bundle(NamedTuple):
    """A job with all the shots of its circuits, and the number of jobs to split it over."""

    whole: Job
    parts: int

    def jobs(self) -> list[Job]:
        """Those jobs. Each holds all the circuits, to be mitigated with the noise of its hour."""
        shots, extra = divmod(self.whole.shots, self.parts)
        return [
            replace(self.whole, shots=shots + 1 if index < extra else shots, earlier=[])
            for index in range(self.parts)
        ]


def pack(workloads: Sequence[Packable], connect: Callable[[int], Backend]) -> list[Bundle]:
    """The bundles of a round. A job's circuits need equal shots, so such neighbours share one."""
    bundles: list[Bundle] = []
    for (site, _), group in groupby(workloads, lambda each: (each.site, each.workload.shots)):
        bundles += _bundles(list(group), connect(site))
    return bundles


def seeds(job: Job, jobs: Sequence[Job], seed: int) -> Callable[[int], int]:
    """From the place of a circuit in a filled job, a seed that follows from its experiment alone.

    Seeds are slow to derive, and thousands of bases need only that of the first.
    """
    siblings = [each for each in jobs if each.experiments == job.experiments]
    part = next(index for index, each in enumerate(siblings) if each is job)
    first_uses: dict[int, tuple[int, int]] = {}
    for experiment, roles in zip(job.experiments, job.roles, strict=True):
        for role_number, place in enumerate(roles.values()):
            first_uses.setdefault(place, (experiment, role_number))

    def seed_at(place: int) -> int:
        experiment, role_number = first_uses[place]
        words = np.random.SeedSequence((seed, experiment, part)).generate_state(role_number + 1)
        return int(words[role_number]) // 2 + 1  # positive, and within a signed 32-bit integer

    return seed_at


def _bundles(group: list[Packable], backend: Backend) -> list[Bundle]:
    """The bundles for workloads of equal shots: one, or more if their circuits are too many."""
    most_shots = _most_shots(group, backend)
    if most_shots >= 1:
        return [_bundle(group, backend, most_shots=most_shots)]
    bundles = []
    while group:
        size = _most_that_fit(group, backend)
        own = group[:size]
        bundles.append(_bundle(own, backend, most_shots=_most_shots(own, backend)))
        group = group[size:]
    return bundles


def _most_shots(group: list[Packable], backend: Backend) -> int:
    circuits, _ = arranged([each.workload for each in group])
    return backend.shots_per_job(circuits)


def _most_that_fit(group: list[Packable], backend: Backend) -> int:
    """How many of the first workloads one job holds."""

    def too_many(size: int) -> bool:
        return size > len(group) or _most_shots(group[:size], backend) < 1

    ceiling = 1  # it doubles, so that a small job need not look at the whole group
    while not too_many(ceiling):
        ceiling *= 2
    size = bisect_left(range(1, ceiling), True, key=too_many)
    if not size:
        limit = backend.settings.max_executions
        raise RefusedError(
            f"max_executions={limit}, or the sampler's max_execution_time, leaves a job no shots"
        )
    return size


def _bundle(group: list[Packable], backend: Backend, *, most_shots: int) -> Bundle:
    shots = group[0].workload.shots
    parts = _divided_up(shots, most_shots)
    smaller = shots // parts
    larger = _divided_up(shots, parts)
    if backend.whole_shots(smaller) != smaller or backend.whole_shots(larger) != larger:
        shots = parts * backend.whole_shots(larger)  # twirling rounds each job's shots up
    experiments = [each.place for each in group]
    return Bundle(Job(site=group[0].site, shots=shots, experiments=experiments), parts)


def _divided_up(dividend: int, divisor: int) -> int:
    """The quotient, rounded up. It is exact for numbers of shots too large for a float."""
    return (dividend + divisor - 1) // divisor
