"""Read a state from a file."""

import os
from typing import Any

import numpy as np


def read(path: str | os.PathLike[str]) -> tuple[Any, list[str]]:
    """The array in a `.npy` file, and notices of how it was read."""
    return np.load(path, allow_pickle=False), []
