"""Run the notebooks and store their outputs. `make render` does all; the tests only run them."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))


def execute(path):
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": str(path.parent)}}
    return NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()


def drop_progress(notebook):
    """Remove the progress bars, which redraw their line, and leave any warning in place."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_progress(output)]


def is_progress(output):
    return output.get("name") == "stderr" and output.text.startswith("\r")


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        print(path.name, flush=True)
        notebook = execute(path)
        drop_progress(notebook)
        nbformat.write(notebook, path)
