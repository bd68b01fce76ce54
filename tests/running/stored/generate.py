"""Writes the version-1 files that every release must open: python -m tests.running.stored.generate

Once format version 1 is released they are never written again. A new version gets new files.
"""

import shutil
import tempfile
from pathlib import Path

import pytest

import qfid
from tests.service import NAME, PLAIN, Service, overlap_plan
from tests.support import pair


def main():
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        shots, amplitude = Path(folder, "job-v1.json"), Path(folder, "amplitude-job-v1.json")
        plan = qfid.plan(*pair(1), method="uhlmann", epsilon=0.1, max_degree=7)
        plan.submit(shots, "fake_manila", seed=1)

        service = Service().install(patch)
        overlap_plan(estimator="amplitude", epsilon=0.01).submit(amplitude, NAME, seed=1, **PLAIN)
        service.finish()
        qfid.collect(amplitude)
        service.finish()
        service.faults["before accepting"] = [ConnectionError()]
        with pytest.raises(qfid.BackendError):  # two rounds are in, and the third is lost
            qfid.collect(amplitude)

        for path in (shots, amplitude):
            shutil.copy(path, Path(__file__).parent)
        qfid.collect(shots).save(Path(__file__).with_name("result-v1.json"))


if __name__ == "__main__":
    main()
