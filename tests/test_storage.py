import os

import pytest

from qfid import InputError
from qfid.storage import check_writable, write_atomically


def test_an_interrupted_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "result.json"
    write_atomically(path, "earlier")

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, "later")
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_atomically(tmp_path / "link", "content")
    assert (tmp_path / "real").read_text() == "content"


@pytest.mark.parametrize("write", [check_writable, lambda path: write_atomically(path, "")])
@pytest.mark.parametrize("name", ["missing/file", "."])
def test_a_bad_place_is_named(tmp_path, write, name):
    with pytest.raises(InputError, match="cannot write"):
        write(tmp_path / name)
