"""Every example in the manual and the help runs, and every link and name in them exists."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import qfid
from qfid.cli import _parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
COMMANDS = _parser()._subparsers._group_actions[0].choices


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    monkeypatch.chdir(tmp_path)


def commands_in(text):
    lines = (shlex.split(line, comments=True) for line in text.splitlines())
    return [words[1:] for words in lines if words and Path(words[0]).name == "qfid"]


@each_page
@pytest.mark.filterwarnings("ignore::qfid.errors.QfidWarning")
def test_the_examples_run(page, clone):
    """Blocks marked `no-run` need an account, a GPU or a cluster."""
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            for words in commands_in(code):
                assert main(words) == 0, words


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_has_examples_that_work(command, clone, capsys):
    """Those that take seconds are only parsed."""
    with pytest.raises(SystemExit):
        main([command, "--help"])
    examples = commands_in(capsys.readouterr().out.partition("\nexample")[2])
    assert {words[0] for words in examples} == {command}
    for words in examples:
        _parser().parse_args(words)
        if not {"demo", "collect", "fake_manila"} & set(words):
            assert main(words) == 0, words


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for module in (qfid, qfid.gates, qfid.plots, qfid.polynomials, qfid.states, qfid.theory):
        assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", manual)] == []


def test_the_map_of_the_paper_names_real_code_and_tests():
    places = re.findall(
        r"`(\w+)` in \[[^]]*\]\(\.\./([^)]*)\)", (ROOT / "docs" / "paper.md").read_text()
    )
    assert len(places) > 50
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b", (ROOT / path).read_text()), (name, path)
