"""The job file: all that is needed to finish a run in another process, as versioned JSON."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock
from qiskit.exceptions import QiskitError

from qfid.backends.ibm.remote import Booking
from qfid.backends.protocol import Backend, Job
from qfid.backends.settings import Settings
from qfid.errors import InputError, QfidError
from qfid.jobs.readings import Reading
from qfid.jobs.run import Run
from qfid.methods.design import Design
from qfid.result import Result, package_versions
from qfid.statistics.counts import checked_counts, pooled
from qfid.storage import read_json, write_atomically

FORMAT = "qfid job"
FORMAT_VERSION = 2

FilePath = str | os.PathLike[str]


def write(path: FilePath, plan: dict[str, Any], run: Run, result: Result | None = None) -> None:
    """Call it only inside `locked`. The file names the backends, and holds no secret."""
    data = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "backends": run.addresses,
        "seed": run.seed,
        "settings": asdict(run.settings),
        "plan": plan,
        "readings": list(map(vars, run.readings)),
        "jobs": list(map(vars, run.jobs)),
        "result": result and result.to_dict(),
    }
    write_atomically(path, json.dumps(data) + "\n")


def read(path: FilePath) -> dict[str, Any]:
    """The file's data, in the present version."""
    data = read_json(path, "a job")
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{path} is not a qfid job file")
    if data.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"the job file has format version {data.get('format_version')!r}, and this qfid "
            f"reads up to {FORMAT_VERSION}; upgrade qfid"
        )
    with reading(path):
        return _from_version_1(data) if data["format_version"] == 1 else data


def restore(data: dict[str, Any], design: Design, connect: Callable[[int], Backend]) -> Run:
    """The run as it was left. Call it inside `reading`."""
    readings = [Reading(**each) for each in data["readings"]]
    jobs = [Job(**each) for each in data["jobs"]]
    if {index for job in jobs for index in job.experiments} != set(range(len(readings))):
        raise ValueError("a circuit has no job")
    for job in jobs:
        _check(job, [readings[index] for index in job.experiments], len(data["backends"]))
    for address in data["backends"]:
        if "booking" in address:
            Booking(**address["booking"])
    for each in readings:
        each.read = each.read and checked_counts(each.read, each.fingerprint["bits"])
    return Run(
        design=design,
        settings=Settings(**data["settings"]),
        seed=int(data["seed"]),
        addresses=[each | {"name": str(each["name"])} for each in data["backends"]],
        connect=connect,
        readings=readings,
        jobs=jobs,
    )


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn what a damaged file makes go wrong into an error that says so."""
    try:
        yield
    except QfidError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, QiskitError) as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"the job file {path} is damaged: {reason}") from error


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Let one process at a time work on the file. The system frees the lock if that one dies."""
    target = Path(os.path.realpath(path))
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire()
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def _check(job: Job, readings: list[Reading], sites: int) -> None:
    """Raise a built-in error if the file has given the job counts that cannot be its own."""
    if job.site not in range(sites) or not readings:
        raise ValueError("a job has no backend or no circuit")
    if job.counts is None and all(each.read is None for each in readings):
        return
    if job.counts is None or len(job.counts) != job.size:
        raise ValueError("a job's counts are incomplete")
    for reading, roles, description in zip(readings, job.roles, job.descriptions, strict=True):
        if "test" not in roles or "expected_signal" not in description:
            raise ValueError("a job's circuit is not described")
        for place in roles.values():
            job.counts[place] = checked_counts(job.counts[place], reading.fingerprint["bits"])
            if job.randomisations and pooled(job.randomisations[place]) != job.counts[place]:
                raise ValueError("a job's randomisations do not add up to its counts")


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """It had one backend, and each job served one experiment, whose "task" held it."""
    if data.get("result"):
        return data
    jobs = []
    for index, task in enumerate(data["tasks"]):
        for job in task.pop("jobs"):
            roles, counts = job.pop("roles"), job["counts"]
            job["roles"] = [{role: place for place, role in enumerate(roles)}]
            job["counts"] = counts and [counts[role] for role in roles]
            job["experiments"], job["descriptions"] = [index], [job.pop("circuit")]
            jobs.append(job)
    address = {"name": data["backend"], "by_name": data["by_name"], "noisy": data["noisy"]}
    address["strays"] = [job["tag"] for job in jobs if job["tag"]]  # it names no instance
    test = data["plan"].pop("test")
    data["plan"]["design"] = test and test | {"kind": "single test"}
    return data | {"backends": [address], "readings": data["tasks"], "jobs": jobs}
