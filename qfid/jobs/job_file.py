"""The job file: all that is needed to finish a run in another process, as versioned JSON.

It holds the request under "plan", each round's record under "rounds", a reading for each
experiment, and the jobs with their counts. Only the jobs hold those: a reading says "raw" in
their place, and a result leaves them out. Long lists are compressed.

Version 2 had no records, so its design recovers them
from the circuits' names, shots and counts. Version 1 also had only one backend, and kept each
job inside the one experiment that it served.
"""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock
from qiskit.exceptions import QiskitError

from qfid.backends.device import DEFAULT_REPETITION_DELAY, SECONDS_TO_LOAD
from qfid.backends.ibm.remote import Booking
from qfid.backends.protocol import Backend, Job
from qfid.backends.settings import Settings
from qfid.errors import InputError, QfidError
from qfid.jobs import compact
from qfid.jobs.billing import Cost
from qfid.jobs.readings import Reading, all_raw_counts, tasks_of
from qfid.jobs.run import Run
from qfid.methods.design import Design, PastExperiment
from qfid.result import FORMAT as RESULT_FORMAT
from qfid.result import Result, package_versions
from qfid.statistics.counts import checked_counts, pooled
from qfid.storage import read_json, write_atomically

FORMAT = "qfid job"
FORMAT_VERSION = 3

_RAW = "raw"
_JOB_LISTS = ("experiments", "roles", "descriptions")

FilePath = str | os.PathLike[str]


def write(path: FilePath, plan: dict[str, Any], run: Run, result: Result | None = None) -> None:
    """Write the file, which names the backends but holds no secret. Call it inside `locked`."""
    data = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "backends": run.addresses,
        "seed": run.seed,
        "settings": run.settings.to_dict(),
        "plan": plan,
        "quote": asdict(run.quote) if run.quote else None,
        "share": run.share,
        "rounds": run.records,
        "readings": _write_readings(run),
        "jobs": [_write_job(job) for job in run.jobs],
        "result": _write_result(result, run) if result else None,
    }
    write_atomically(path, json.dumps(data) + "\n")


def read(path: FilePath) -> dict[str, Any]:
    """The file's data, in the present version."""
    data = read_json(path, "a job")
    if isinstance(data, dict) and data.get("format") == RESULT_FORMAT:
        raise InputError(f"{path} is a finished result, not a qfid job file; Result.load opens it")
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"{path} is not a qfid job file")
    if data.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"the job file has format version {data.get('format_version')!r}, and this qfid "
            f"reads up to {FORMAT_VERSION}; upgrade qfid"
        )
    if data.get("result"):  # a finished file needs no migration
        return data
    with reading(path):
        if data["format_version"] < 2:
            data = _from_version_1(data)
        if data["format_version"] < 3:
            data = _from_version_2(data)
    return data


def result_in(data: dict[str, Any], path: FilePath) -> Result:
    """The result of a finished file."""
    stored = data["result"]
    with reading(path):
        if "counts" not in stored:
            readings, jobs = _read_progress(data)
            raw = all_raw_counts(jobs)
            counts = [raw[index] for index in range(len(readings))]
            execution = stored["execution"] | {"tasks": tasks_of(readings, jobs)}
            stored = stored | {"counts": counts, "execution": execution}
    return Result.from_dict(stored)


def restore(data: dict[str, Any], design: Design, connect: Callable[[int], Backend]) -> Run:
    """The run as it was left. Call it inside `reading`."""
    readings, jobs = _read_progress(data)
    for address in data["backends"]:
        if "booking" in address:
            Booking(**address["booking"])
    records = data["rounds"]
    if records is None:
        records = design.recover_records(_past_experiments(readings, jobs))
    run = Run(
        design=design,
        settings=Settings.from_dict(data["settings"]),
        seed=int(data["seed"]),
        addresses=[address | {"name": str(address["name"])} for address in data["backends"]],
        connect=connect,
        records=list(records),
        readings=readings,
        jobs=jobs,
        quote=_read_quote(data["quote"]),
        share=float(data["share"]),
    )
    _ = run.replay  # the design reads the records now, while damage is reported as such
    return run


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


def _write_readings(run: Run) -> Any:
    raw = all_raw_counts(run.jobs)
    entries = []
    for index, each in enumerate(run.readings):
        entry = vars(each)
        if each.read is not None and each.read == raw[index]:
            entry = entry | {"read": _RAW}
        entries.append(entry)
    return compact.write_list(entries)


def _write_job(job: Job) -> dict[str, Any]:
    lists = {name: compact.write_list(getattr(job, name)) for name in _JOB_LISTS}
    return vars(job) | lists | {"counts": compact.write_counts(job.counts)}


def _write_result(result: Result, run: Run) -> dict[str, Any]:
    """The result, without the counts and tasks that the run's jobs give again."""
    if not run.jobs or result.execution is None:
        return result.to_dict()
    execution = {name: value for name, value in result.execution.items() if name != "tasks"}
    stored = replace(result, counts=(), execution=execution).to_dict()
    del stored["counts"]
    return stored


def _read_progress(data: dict[str, Any]) -> tuple[list[Reading], list[Job]]:
    """The file's readings and jobs, checked against each other."""
    readings = [Reading(**each) for each in compact.read_list(data["readings"])]
    jobs = [_read_job(each) for each in data["jobs"]]
    if {index for job in jobs for index in job.experiments} != set(range(len(readings))):
        raise ValueError("a circuit has no job")
    for job in jobs:
        _check(job, [readings[index] for index in job.experiments], len(data["backends"]))
    raw = all_raw_counts(jobs)
    for index, each in enumerate(readings):
        stored: Any = each.read
        if stored == _RAW:
            each.read = raw[index]
        elif stored is not None:
            each.read = checked_counts(stored, each.fingerprint["bits"])
    return readings, jobs


def _read_quote(data: dict[str, Any] | None) -> Cost | None:
    return Cost(int(data["shots"]), float(data["seconds"])) if data else None


def _read_job(data: dict[str, Any]) -> Job:
    lists = {name: compact.read_list(data[name]) for name in _JOB_LISTS}
    job = Job(**data | lists | {"counts": compact.read_counts(data["counts"])})
    job.seconds = float(job.seconds)
    if "seconds" not in data:  # before version 3; the circuits' own duration is not known
        job.seconds = SECONDS_TO_LOAD + job.shots * job.size * DEFAULT_REPETITION_DELAY
    return job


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


def _past_experiments(readings: list[Reading], jobs: list[Job]) -> list[PastExperiment]:
    shots: Counter[int] = Counter()
    for job in jobs:
        for index in job.experiments:
            shots[index] += job.shots
    return [
        PastExperiment(fingerprint=each.fingerprint, shots=shots[index], counts=each.read)
        for index, each in enumerate(readings)
    ]


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """The data of version 1 as version 2 would hold it."""
    jobs = []
    for index, task in enumerate(data["tasks"]):
        for job in task.pop("jobs"):
            roles = job["roles"]
            job["roles"] = [{role: place for place, role in enumerate(roles)}]
            if job["counts"]:
                job["counts"] = [job["counts"][role] for role in roles]
            job["experiments"] = [index]
            job["descriptions"] = [job.pop("circuit")]
            jobs.append(job)
    address = {"name": data["backend"], "by_name": data["by_name"], "noisy": data["noisy"]}
    address["strays"] = [job["tag"] for job in jobs if job["tag"]]  # it names no instance
    test = data["plan"].pop("test")
    data["plan"]["design"] = test | {"kind": "single test"} if test else None
    return data | {"backends": [address], "readings": data["tasks"], "jobs": jobs}


def _from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    """The data of version 2 as version 3 holds it, but for the records that `restore` recovers."""
    plan = data["plan"] | {"choice_notices": []}
    return data | {"plan": plan, "rounds": None, "quote": None, "share": 1.0}
