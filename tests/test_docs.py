"""Every example in the README and the manual runs, and every link and name in them exists."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import qfid
from qfid.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
@pytest.mark.filterwarnings("ignore::qfid.errors.QfidWarning")
def test_the_examples_run(page, tmp_path, monkeypatch):
    """Blocks marked `no-run` need an account, a GPU or a cluster."""
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for program, *words in filter(
            None, (shlex.split(line, comments=True) for line in code.splitlines())
        ):
            assert Path(program).name != "qfid" or main(words) == 0, words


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
