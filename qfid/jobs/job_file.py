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

from qfid.backends.backends import Device
from qfid.backends.ledger import Job
from qfid.backends.settings import Settings
from qfid.errors import InputError, QfidError
from qfid.jobs import designs
from qfid.jobs.readings import Task
from qfid.jobs.recipe import Recipe
from qfid.jobs.rounds import Run
from qfid.result import Result, package_versions
from qfid.storage import read_json, write_atomically

FORMAT = "qfid job"
FORMAT_VERSION = 1

FilePath = str | os.PathLike[str]


class JobFile:
    """Change it only inside `locked`. It names the backend, and holds nothing of the account."""

    def __init__(self, path: FilePath, data: dict[str, Any]) -> None:
        self.path, self.data = path, data

    @classmethod
    def of_run(cls, path: FilePath, run: Run, *, by_name: bool) -> "JobFile":
        """Not written until `save`. With `by_name`, the backend's name is enough to reopen it."""
        where = {"backend": run.backend, "by_name": by_name, "noisy": run.noisy, "seed": run.seed}
        return cls(path, _header() | where)

    @classmethod
    def of_result(cls, path: FilePath, recipe: Recipe, result: Result) -> "JobFile":
        """For the default backend, which has no jobs to wait for."""
        contents = {"plan": designs.write_recipe(recipe), "result": result.to_dict()}
        return cls(path, _header() | {"backend": result.backend, "seed": result.seed} | contents)

    @classmethod
    def load(cls, path: FilePath) -> "JobFile":
        data = read_json(path, "a job")
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f"{path} is not a qfid job file")
        if data.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"the job file has format version {data.get('format_version')!r}, and this qfid "
                f"reads up to {FORMAT_VERSION}; upgrade qfid"
            )
        return cls(path, data)

    @property
    def result(self) -> Result | None:
        return Result.from_dict(self.data["result"]) if self.data.get("result") else None

    def restore(self, connect: Callable[[], Device]) -> Run:
        data = self.data
        with self._reading():
            return Run(
                recipe=designs.read_recipe(data["plan"]),
                settings=Settings(**data["settings"]),
                seed=int(data["seed"]),
                backend=str(data["backend"]),
                noisy=bool(data["noisy"]),
                connect=connect,
                tasks=list(map(_read_task, data["tasks"])),
            )

    def save(self, run: Run, result: Result | None = None) -> None:
        if "plan" not in self.data:
            self.data["plan"] = designs.write_recipe(run.recipe)
        self.data |= {
            "settings": asdict(run.settings),
            "tasks": list(map(asdict, run.tasks)),
            "result": result and result.to_dict(),
        }
        self.write()

    def write(self) -> None:
        write_atomically(self.path, json.dumps(self.data) + "\n")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except QfidError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, QiskitError) as error:
            raise InputError(
                f"the job file {self.path} is damaged: {type(error).__name__}: {error}"
            ) from error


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


def _header() -> dict[str, Any]:
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "versions": package_versions()}


def _read_task(data: dict[str, Any]) -> Task:
    task = Task(**data | {"jobs": [Job(**job) for job in data["jobs"]]})
    if not task.jobs:
        raise ValueError("a circuit has no job")
    for job in task.jobs:
        job.check(task.fingerprint["bits"], finished=task.read is not None)
    return task
