"""The origin of counts: a string that tells whether two sets of them share shots.

It is the JSON of a digest of the whole source, and of the conditions that chose its rows.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from qfid.formats.counts.groups import canonical
from qfid.formats.counts.written import CountsTable


def origin_of(table: CountsTable, where: Mapping[str, Any]) -> str:
    """The origin of the rows that `where` chooses from the whole `table`."""
    source = table.jobs or _content(table)
    digest = hashlib.sha256(json.dumps(source).encode()).hexdigest()
    conditions = {}
    if not table.simultaneous:
        conditions = {str(name).lower(): canonical(value) for name, value in where.items()}
    return json.dumps({"source": digest, "where": conditions}, sort_keys=True)


def overlap(first: str, second: str) -> bool:
    """Whether two origins have one source, and no column keeps their rows apart."""
    one = json.loads(first)
    other = json.loads(second)
    if one["source"] != other["source"]:
        return False
    shared = one["where"].keys() & other["where"].keys()
    return all(one["where"][name] == other["where"][name] for name in shared)


def _content(table: CountsTable) -> list[str]:
    """The table's values, in a form that the order of rows, bits and letters does not change."""
    written = {count.outcome for count in table.counts}
    outcomes = {text: _either_way(text.replace(",", "")) for text in written}
    by_basis = defaultdict(list)
    for basis, outcome, value, _, _ in table.counts:
        if value:
            by_basis[basis].append(f"{outcomes[outcome]}:{value:.15g}")
    lines = [
        " ".join([_either_way(basis.upper()), *sorted(values)])
        for basis, values in by_basis.items()
    ]
    return sorted(lines)


def _either_way(text: str) -> str:
    return min(text, text[::-1])
