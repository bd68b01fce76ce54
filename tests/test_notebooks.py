import re

import nbformat
import pytest

from notebooks import render


def figures(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", render.NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_and_its_figures_are_stored(path):
    assert figures(render.execute(path)) == figures(nbformat.read(path, as_version=4)) > 0


@pytest.mark.parametrize("path", render.NOTEBOOKS, ids=lambda path: path.stem)
def test_its_links_lead_somewhere_and_its_outputs_hold_no_warning_or_local_path(path):
    for cell in nbformat.read(path, as_version=4).cells:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", cell.source):
            assert (path.parent / target).exists()
        for output in cell.get("outputs", []):
            assert output.get("name") != "stderr"
            text = output.get("text") or output.data["text/plain"]
            assert not re.search(r"(?<![\w.])/\w+/", text)
