import pytest

from qfid.formats.containers import arrays, workbooks
from qfid.messages import parsing


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def write(content, name="state.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def in_process(monkeypatch):
    """Call the isolated readers directly, which saves starting a process for each sound file."""

    def isolated(convert, data, form, *arguments):
        with parsing(form):
            return convert(data, *arguments)

    for module in (arrays, workbooks):
        monkeypatch.setattr(module, "isolated", isolated)
