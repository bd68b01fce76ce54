import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _private_folders(tmp_path_factory):
    os.environ["QFID_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["QFID_JOBS"] = str(tmp_path_factory.mktemp("jobs"))


@pytest.fixture
def service(monkeypatch, tmp_path):
    """IBM's service in memory, and a saved account for it."""
    from tests.service import Service

    monkeypatch.setenv("QFID_JOBS", str(tmp_path / "jobs"))
    return Service().install(monkeypatch)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.json"
