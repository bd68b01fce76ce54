"""The origin of counts: a string that tells whether two sets of them share shots.

It is the JSON of a digest of the whole source, and of the conditions that chose its rows.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qfid.formats.counts.written import CountsTable, SingleShots
from qfid.formats.recordings.groups import canonical


def origin_of(written: CountsTable | SingleShots, where: Mapping[str, Any]) -> str:
    """The origin of the rows that `where` chooses from all that is `written`."""
    if isinstance(written, SingleShots):
        content = np.packbits(written.bits).tobytes()
    else:
        content = json.dumps(written.jobs or _checksum(written)).encode()
    conditions = {}
    if not (isinstance(written, CountsTable) and written.simultaneous):
        conditions = {str(name).lower(): canonical(value) for name, value in where.items()}
    digest = hashlib.sha256(content).hexdigest()
    return json.dumps({"source": digest, "where": conditions}, sort_keys=True)


def overlap(first: str, second: str) -> bool:
    """Whether two origins have one source, and no column keeps their rows apart."""
    one = json.loads(first)
    other = json.loads(second)
    if one["source"] != other["source"]:
        return False
    shared = one["where"].keys() & other["where"].keys()
    return all(one["where"][name] == other["where"][name] for name in shared)


def _checksum(table: CountsTable) -> int:
    """A sum over the table's values, which the order of rows, bits and letters does not change."""
    bases = _digests({count.basis for count in table.counts})
    outcomes = _digests({count.outcome for count in table.counts})
    # The hash of a number, unlike that of a string, is the same in every process.
    return sum(
        bases[basis] * outcomes[outcome] * hash(value or 0)
        for basis, outcome, value, _, _ in table.counts
    )


def _digests(texts: Iterable[str]) -> dict[str, int]:
    """A number for each text, which is the same if that is written backwards."""
    digests = {}
    for text in texts:
        bare = text.replace(",", "").upper()
        either_way = min(bare, bare[::-1]).encode(errors="replace")
        digests[text] = int.from_bytes(hashlib.blake2b(either_way, digest_size=7).digest())
    return digests
