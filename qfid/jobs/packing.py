"""A round's workloads, packed into as few jobs as the backends allow."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from qfid.backends.protocol import Backend, Job, Workload, arranged
from qfid.errors import RefusedError

Bundle = tuple[Job, int]
"""A job with all the shots of its circuits, and the number of jobs that they must be split over."""


def pack(
    loads: Sequence[tuple[int, Workload]], first: int, connect: Callable[[int], Backend]
) -> list[Bundle]:
    """`loads` are sites and workloads, and `first` is the place of the first of them in the run.

    All the circuits of a job need equal shots, so neighbours with equal shots share jobs.
    """
    bundles: list[Bundle] = []
    numbered = enumerate(loads, first)
    for (site, _), group in groupby(numbered, lambda each: (each[1][0], each[1][1].shots)):
        bundles += _bundles([(index, load) for index, (_, load) in group], site, connect(site))
    return bundles


def split(whole: Job, count: int) -> list[Job]:
    """Each job holds all the circuits, so that it is mitigated with the noise of its own hour."""
    each, extra = divmod(whole.shots, count)
    return [replace(whole, shots=each + (index < extra), earlier=[]) for index in range(count)]


def seeds(job: Job, jobs: Sequence[Job], seed: int) -> list[int]:
    """For each circuit of a filled job. They follow from its experiment, whatever the packing."""
    part = [each for each in jobs if each.experiments == job.experiments]
    place = next(index for index, each in enumerate(part) if each is job)
    chosen: dict[int, int] = {}
    for index, roles in zip(job.experiments, job.roles, strict=True):
        own = np.random.SeedSequence((seed, index, place)).generate_state(len(roles)) // 2 + 1
        for position, value in zip(roles.values(), own.tolist(), strict=True):
            chosen.setdefault(position, value)
    return list(chosen.values())


def _bundles(group: list[tuple[int, Workload]], site: int, backend: Backend) -> list[Bundle]:
    places, loads = zip(*group, strict=True)
    if (most := backend.shots_per_job(arranged(loads)[0])) >= 1:
        shots, count = loads[0].shots, -(-loads[0].shots // most)
        parts = (shots // count, -(-shots // count))
        if any(backend.whole_shots(each) != each for each in parts):  # as under twirling
            shots = count * backend.whole_shots(parts[1])
        return [(Job(site=site, shots=shots, experiments=list(places)), count)]
    if len(group) == 1:
        limit = backend.settings.max_executions
        raise RefusedError(
            f"max_executions={limit}, or the sampler's max_execution_time, leaves a job no shots"
        )
    half = len(group) // 2
    return _bundles(group[:half], site, backend) + _bundles(group[half:], site, backend)
