import nbformat
import pytest

from notebooks import render


def figures(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", render.NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_and_its_figures_are_stored(path):
    assert figures(render.execute(path)) == figures(nbformat.read(path, as_version=4)) > 0
