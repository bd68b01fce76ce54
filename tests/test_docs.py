"""Every example in the manual and the help runs, and every link and name in them exists."""

import dataclasses
import re
import shlex
import shutil
from pathlib import Path

import pytest

import qfid
from qfid.cli import _parser, main
from qfid.estimation.options import EstimateOptions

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


def test_the_readme_shows_what_its_example_prints(capsys):
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", PAGES[0].read_text(), re.S | re.M))
    exec(blocks["python"], {})
    assert capsys.readouterr().out == blocks["text"]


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


def test_the_pages_that_the_code_and_notebooks_name_exist():
    sources = [*ROOT.glob("qfid/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    named = {page for each in sources for page in re.findall(r"docs/[\w/-]+\.md", each.read_text())}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def missing_from(page, names):
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text()))
    return [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", code)]


def attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = [name for name, value in vars(kind).items() if not isinstance(value, classmethod)]
    return [name for name in (*(each.name for each in fields), *own) if name[0] != "_"]


def test_every_public_name_is_in_the_reference():
    for module in (qfid, qfid.gates, qfid.plots, qfid.polynomials, qfid.states):
        assert missing_from("api.md", module.__all__) == []
    for kind in (qfid.Plan, qfid.Result, qfid.Resources, qfid.Pending):
        assert missing_from("api.md", attributes(kind)) == []
    assert missing_from("hardware.md", attributes(qfid.Preview)) == []
    assert missing_from("spectral.md", attributes(qfid.Spectrum)) == []
    assert missing_from("paper.md", qfid.theory.__all__) == []


def test_every_option_and_flag_is_in_the_reference():
    options = [*EstimateOptions.__annotations__, "seed"]
    flags = {flag for parser in COMMANDS.values() for flag in parser._option_string_actions}
    flags -= {"-h", *(f"--{name.replace('_', '-')}" for name in options)}
    assert missing_from("api.md", [*options, *flags]) == []


def test_the_map_of_the_paper_names_real_code_and_tests():
    places = re.findall(
        r"`(\w+)` in \[[^]]*\]\(\.\./([^)]*)\)", (ROOT / "docs" / "paper.md").read_text()
    )
    assert len(places) > 50
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b", (ROOT / path).read_text()), (name, path)
