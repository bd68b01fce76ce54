"""Starting a run on any backend: to wait for it, or to collect it later."""

import os
import secrets
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import platformdirs

from qfid.backends import backends
from qfid.backends.ibm import Remote
from qfid.backends.settings import Settings, checked_seed
from qfid.errors import InputError
from qfid.jobs.collecting import Collector, Pending, notifier
from qfid.jobs.job_file import FilePath, JobFile, locked
from qfid.jobs.preview import Preview
from qfid.jobs.recipe import Recipe
from qfid.jobs.rounds import Notify, Run
from qfid.jobs.simulation import simulate
from qfid.result import Result
from qfid.storage import check_writable


@dataclass(frozen=True)
class Request:
    """A recipe, and where and how to run it."""

    recipe: Recipe
    backend: Any
    seed: int | None
    settings: Settings
    progress: bool = False
    notify: Notify | None = None

    def preview(self) -> Preview:
        if backends.is_default(self.backend):
            raise InputError("a preview needs a device; for the default backend, print the plan")
        return self._prepare().preview()

    def run(self) -> Result:
        """Paid jobs get a job file even here, in case the wait is cut short."""
        if backends.is_default(self.backend):
            seed = checked_seed(self.seed)
            return simulate(self.recipe, seed, self.settings, progress=self.progress)
        run = self._prepare()
        device = run.connect()
        if isinstance(device, Remote):
            path = _spare_path()
            self._submit(run, path)
            return Collector(path, None, self.notify, device).wait()
        run.start()
        result = run.advance()
        assert isinstance(result, Result)
        return result

    def submit(self, path: FilePath) -> Pending:
        check_writable(path)
        _check_new(path)
        if not backends.is_default(self.backend):
            return self._submit(self._prepare(), path)
        result = self.run()
        with locked(path):
            _check_new(path)
            JobFile.of_result(path, self.recipe, result).write()
        return Pending(str(Path(path)), "aer", {})

    def _submit(self, run: Run, path: FilePath) -> Pending:
        remote = isinstance(run.connect(), Remote)
        file = JobFile.of_run(path, run, by_name=remote or backends.has_name(self.backend))

        def save() -> None:
            new = not os.path.exists(path)
            file.save(run)
            if new and remote and run.notify:
                run.notify(f"whatever happens from here on, finish it with: qfid collect {path}")

        run.save = save
        with locked(path):
            _check_new(path)
            return Pending(str(Path(path)), run.backend, run.start())

    def _prepare(self) -> Run:
        settings, qubits = self.settings, self.recipe.sketch.resources.qubits
        seed = checked_seed(backends.own_seed(self.backend) if self.seed is None else self.seed)
        device = backends.open_device(self.backend, settings, qubits)
        if device.options is not None:  # record the defaults too, so that later rounds keep them
            settings = replace(
                settings,
                twirling=bool(device.options.twirling.enable_gates),
                decoupling=device.options.dynamical_decoupling.enable,
            )
        return Run(
            recipe=self.recipe,
            settings=settings,
            seed=seed,
            backend=device.name,
            noisy=device.noisy,
            connect=lambda: device,
            notify=notifier(self.notify, device),
        )


def _check_new(path: FilePath) -> None:
    if os.path.exists(path):
        raise InputError(
            f"{path} exists, and may hold paid jobs; finish it with collect, or give another name"
        )


def _spare_path() -> Path:
    folder = Path(os.environ.get("QFID_JOBS") or platformdirs.user_state_path("qfid") / "jobs")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot keep a job file in {folder}; set QFID_JOBS") from error
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json"
