import io
import sys
import time

import pytest

from qfid.backends import progress
from qfid.backends.local import Local
from qfid.report import span
from tests.service import device_plan


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.005)


def wait_for(text, stream, seconds=10):
    deadline = time.monotonic() + seconds
    while text not in stream.getvalue() and time.monotonic() < deadline:
        time.sleep(0.005)
    return text in stream.getvalue()


@pytest.mark.parametrize(
    ("kind", "wanted", "shows"),
    [
        (Terminal, None, True),
        (Notebook, None, True),
        (io.StringIO, True, True),
        (io.StringIO, None, False),
        (Terminal, False, False),
    ],
)
def test_progress_shows_where_it_is_wanted_or_can_be_seen(monkeypatch, kind, wanted, shows):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    with progress.shown(wanted), progress.towards(4):
        progress.advance(1)
        assert wait_for("25%", stream, seconds=10 if shows else 0.1) == shows
    assert bool(stream.getvalue()) == shows


def test_a_fake_backend_shows_its_round_shots_and_interval(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    send = Local.send

    def slow(*arguments):
        assert wait_for(progress.status(), stream)
        send(*arguments)

    monkeypatch.setattr(Local, "send", slow)
    result = device_plan("fake_kolkata", epsilon=0.02).run(seed=1)
    shots, interval = result.rounds[0]["shots"], result.rounds[0]["interval"]
    assert f"round 2: {shots:,} shots so far, F in {span(interval)}" in stream.getvalue()


def test_a_wait_for_ibm_shows(service, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    seen = []

    def on_wait():
        seen.append(wait_for("waiting for 2 job(s)", stream))
        service.finish()

    service.on_wait = on_wait
    device_plan(epsilon=0.3).run()
    assert seen[0]
