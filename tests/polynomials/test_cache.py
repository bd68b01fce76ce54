import errno
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qfid.polynomials.cache import cached

VALUES = np.linspace(0, 1, 5000)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QFID_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_stored_array_is_not_computed_again(folder):
    cached(b"key", lambda: VALUES)
    np.testing.assert_array_equal(cached(b"key", pytest.fail), VALUES)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-3], lambda b: b[:-1] + b"\1"])
def test_a_damaged_file_is_replaced(folder, damage):
    cached(b"key", lambda: VALUES)
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    np.testing.assert_array_equal(cached(b"key", lambda: VALUES), VALUES)
    np.testing.assert_array_equal(cached(b"key", pytest.fail), VALUES)


def test_concurrent_runs_see_whole_files(folder):
    with ThreadPoolExecutor(8) as pool:
        for values in pool.map(lambda i: cached(bytes([i // 8]), lambda: VALUES), range(80)):
            np.testing.assert_array_equal(values, VALUES)
    assert len(list(folder.iterdir())) == 10


def test_a_folder_that_cannot_exist_does_not_stop_a_run(folder):
    folder.write_text("a file is in the way")
    np.testing.assert_array_equal(cached(b"key", lambda: VALUES), VALUES)


def test_a_full_disk_does_not_stop_a_run(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    np.testing.assert_array_equal(cached(b"key", lambda: VALUES), VALUES)
    assert not list(folder.iterdir())
