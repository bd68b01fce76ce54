import json

import numpy as np
import pytest

from qfid.errors import InputError, RefusedError
from qfid.states import as_state
from tests.reference import random_density

RHO = random_density(2, 3, seed=1)


def table(header, line, keep=lambda i, j: True):
    entries = reversed(list(np.ndenumerate(RHO)))
    return "\n".join([header, *(line(i, j, z) for (i, j), z in entries if keep(i, j))])


def usual(i, j, z):
    return f"{i},{j},{z.real},{z.imag}"


TABLES = {
    "usual": table("row,col,re,im", usual),
    "no header": table("", usual),
    "triangle": table("Run 3\ni,j,Re(rho),Im(rho)", usual, lambda i, j: i <= j),
    "from 1": table("Row;Column;Value", lambda i, j, z: f"{i + 1};{j + 1};{z}"),
    "reordered": table("imag col row real", lambda i, j, z: f"{z.imag} {j} {i} {z.real}"),
    "bits": table("row,col,value,note", lambda i, j, z: f"{i:02b},{j:02b},{z},fine"),
    "stripped bits": table(",row,col,value", lambda i, j, z: f"{4 * i + j},{i:b},{j:b},{z}"),
    "savetxt": table("# row col re im", lambda i, j, z: f"{i:e} {j:e} {z.real} {z.imag}"),
    "pandas' json": json.dumps(
        {
            name: dict(enumerate(column.ravel().tolist()))
            for name, column in zip(
                ["row", "col", "re", "im"], [*np.indices((4, 4)), RHO.real, RHO.imag], strict=True
            )
        }
    ),
    "json": json.dumps(
        [{"row": i, "col": j, "re": z.real, "im": z.imag} for (i, j), z in np.ndenumerate(RHO)]
    ),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_forms(write, text):
    assert np.allclose(as_state(write(text)).density_matrix(), RHO)


def test_entries_left_out_are_zero(write):
    state = as_state(write("row,col,re\n0,0,0.5\n3,3,0.5"))
    assert np.allclose(state.density_matrix(), np.diag([0.5, 0, 0, 0.5]))
    assert "14 entries left out" in state.notices[1]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("1,1,0.5,0\n4,4,0.5,0", "from 0 or from 1"),
        ("0,0,0.5,0\n11,11,0.5,0", "bit strings or decimal"),
        ("0,0,0.5,0\n1,1,0.5,0\n0,0,0.5,0", "line 4 repeats"),
        ("0,0,0.5,0\n1,1.5,0.5,0", r"line 3: '1\.5' is not an index"),
        ("0,0,0.5,0\n1,1,0.5", "line 3: a cell is empty"),
    ],
)
def test_errors_name_the_cause(write, lines, message):
    with pytest.raises(InputError, match=message):
        as_state(write("row,col,re,im\n" + lines))


def test_an_index_cannot_claim_memory(write):
    with pytest.raises(RefusedError, match="matrix rows"):
        as_state(write("row,col,re\n0,0,0.5\n999999999,0,0.5"))
