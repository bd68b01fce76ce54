"""The options of IBM's client, and its work on circuits. Nothing here contacts the service."""

import copy
import json
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from qfid.backends.noise import twirling
from qfid.backends.protocol import CircuitCounts
from qfid.backends.templates import Pub
from qfid.errors import InputError, RefusedError
from qfid.hardware.ibm import client
from qfid.statistics.counts import Counts, pooled


def is_a(value: Any, path: str) -> bool:
    """Whether the value is of that class of the client, which need not be installed.

    If it is, the class's module has been imported already.
    """
    module_name, _, class_name = f"qiskit_ibm_runtime.{path}".rpartition(".")
    kind = getattr(sys.modules.get(module_name), class_name, None)
    return kind is not None and isinstance(value, kind)


def sampler_options(given: Any, twirl: bool | None, decouple: bool | None) -> Any:
    """A copy of the user's options, or the client's defaults, with these two set unless None.

    `given` may be None, plain data, or the options of either of the client's samplers.
    """
    if given is None:
        given = {}
    elif is_a(given, "options.SamplerOptions"):
        given = _without_unset(asdict(given))
    if isinstance(given, dict):
        given = client(".options_models").SamplerOptions(**given)
    options = copy.deepcopy(given)
    if options.execution.meas_type != "classified":
        raise InputError("qfid reads bits, so the sampler's meas_type must be 'classified'")
    if twirl is not None:
        options.twirling.enable_gates = twirl
        options.twirling.enable_measure = twirl
    if decouple and not options.dynamical_decoupling.enable:
        # Otherwise every unused qubit of the chip is pulsed too.
        options.dynamical_decoupling.skip_reset_qubits = True
    if decouple is not None:
        options.dynamical_decoupling.enable = decouple
    return options


def plain_options(options: Any) -> dict[str, Any]:
    """The options as a job file keeps them: all that a device heeds, as plain data."""
    plain = options.model_dump(exclude={"simulator"}, exclude_defaults=True)
    cap = plain.get("environment", {}).pop("max_execution_time", None)
    if cap:
        plain.setdefault("max_execution_time", cap)
    try:
        return dict(json.loads(json.dumps(plain)))
    except TypeError as error:
        raise InputError(f"the sampler's options cannot be kept in a job file: {error}") from None


def for_shots(options: Any, shots: int, max_randomisations: int) -> Any:
    """A copy of the options, under which a job runs these shots and no others."""
    options = copy.deepcopy(options)
    if twirling.is_on(options):
        split = twirling.split(shots, options, max_randomisations)
        options.twirling.num_randomizations = split.randomisations
        options.twirling.shots_per_randomization = split.shots_each
    return options


def adds_gates(options: Any) -> bool:
    """Whether these options, if there are any, make the client twirl or decouple."""
    if options is None:
        return False
    return twirling.is_on(options) or bool(options.dynamical_decoupling.enable)


def dressed(circuit: QuantumCircuit, options: Any, backend: BackendV2) -> QuantumCircuit:
    """The circuit as the client will send it, with the gates of twirling and decoupling."""
    prepare = client(".executor_sampler.prepare").prepare
    try:
        program, _ = prepare([circuit], options, shots=1, add_tags=False, backend=backend)
    except (QiskitError, ValueError) as error:
        raise RefusedError(f"IBM's client cannot twirl or decouple the circuit: {error}") from error
    return program.items[0].circuit


def run_locally(
    simulator: BackendV2, circuit: QuantumCircuit, shots: int, seed: int, *, options: Any
) -> CircuitCounts:
    """One circuit's counts from the client's local mode, which runs the code that a device gets."""
    options = for_shots(options, shots, twirling.MOST_IN_SIMULATION)
    options.simulator.seed_simulator = seed
    sampler = client().Sampler(mode=client().Batch(simulator), options=options)
    (result,) = sampler.run([circuit], shots=shots).result()
    (counts,) = counts_of(result)
    return counts


def sampler_pubs(pubs: Sequence[Pub]) -> list[Any]:
    """The pubs as a V2 sampler takes them."""
    return [(pub.circuit, pub.values()) if pub.bound else pub.circuit for pub in pubs]


def counts_of(result: Any) -> list[CircuitCounts]:
    """The counts in a V2 sampler's result for one pub: of its circuit, or of each of its bases."""
    bits = result.join_data()
    number = result.metadata.get("num_randomizations", 0)
    if not number:
        return [CircuitCounts(counts=own, randomisations=[]) for own in _counts_in(bits)]
    # The client lists the shots randomisation by randomisation. Bases are never twirled.
    parts = _counts_in(bits, rows=number)
    return [CircuitCounts(counts=pooled(parts), randomisations=parts)]


def _counts_in(bits: Any, *, rows: int | None = None) -> list[Counts]:
    """The counts of each row of a `BitArray`, or of so many equal parts of its shots."""
    width = bits.num_bits
    digits = np.unpackbits(bits.array, axis=-1)[..., -width:] + ord("0")
    outcomes = np.ascontiguousarray(digits).view(f"S{width}").reshape(rows or bits.size, -1)
    counts = []
    for row in outcomes:
        tally = Counter(row.tolist())
        counts.append({outcome.decode(): tally[outcome] for outcome in sorted(tally)})
    return counts


def _without_unset(options: dict[str, Any]) -> dict[str, Any]:
    """Those of the server-side sampler's options that were set, but for its simulator's."""
    unset = type(client(".options.utils").Unset)
    kept = {}
    for name, value in options.items():
        if name in ("simulator", "_VERSION") or value is None or isinstance(value, unset):
            continue
        kept[name] = _without_unset(value) if isinstance(value, dict) else value
    return kept
