"""IBM's client, which is optional and so imported late: its options, and its work on circuits.

Nothing here contacts the service.
"""

import copy
import difflib
import json
import sys
from dataclasses import asdict
from importlib import import_module
from typing import Any

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from qfid.backends.noise import twirling
from qfid.backends.protocol import CircuitCounts
from qfid.errors import BackendError, InputError, RefusedError
from qfid.statistics.counts import pooled


def client(module: str = "") -> Any:
    try:
        return import_module(f"qiskit_ibm_runtime{module}")
    except ImportError as error:
        raise BackendError(
            "IBM's devices and fake backends need qiskit-ibm-runtime; in qfid's folder, run: "
            'pip install ".[ibm]"'
        ) from error


def is_a(value: Any, path: str) -> bool:
    """Whether it is of that class of the client. If so, its module is imported already."""
    module, _, name = f"qiskit_ibm_runtime.{path}".rpartition(".")
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def fake_named(name: str) -> BackendV2:
    classes = vars(client(".fake_provider")).values()
    fakes = {getattr(each, "backend_name", None) or "": each for each in classes}
    if name not in fakes:
        similar = difflib.get_close_matches(name.lower(), fakes, n=1) or ["fake_boston"]
        raise InputError(f"there is no fake backend {name!r}; did you mean {similar[0]}?")
    return fakes[name]()


def sampler_options(given: Any, twirl: bool | None, decouple: bool | None) -> Any:
    """A copy of the user's options, or the client's defaults, with these two set unless None.

    `given` may be plain data, or the options of either of the client's samplers.
    """
    if is_a(given, "options.SamplerOptions"):
        given = _set_only(asdict(given))
    if given is None or isinstance(given, dict):
        given = client(".options_models").SamplerOptions(**given or {})
    options = copy.deepcopy(given)
    if options.execution.meas_type != "classified":
        raise InputError("qfid reads bits, so the sampler's meas_type must be 'classified'")
    if twirl is not None:
        options.twirling.enable_gates = options.twirling.enable_measure = twirl
    if decouple and not options.dynamical_decoupling.enable:
        # Otherwise every unused qubit of the chip is pulsed too.
        options.dynamical_decoupling.skip_reset_qubits = True
    if decouple is not None:
        options.dynamical_decoupling.enable = decouple
    return options


def plain_options(options: Any) -> dict[str, Any]:
    """What a job file keeps of them: all that a device heeds."""
    plain = options.model_dump(exclude={"simulator"}, exclude_defaults=True)
    if cap := plain.get("environment", {}).pop("max_execution_time", None):
        plain.setdefault("max_execution_time", cap)
    try:
        return dict(json.loads(json.dumps(plain)))
    except TypeError as error:
        raise InputError(f"the sampler's options cannot be kept in a job file: {error}") from None


def for_shots(options: Any, shots: int, most: int) -> Any:
    """A copy of the options, under which a job runs these shots and no others."""
    options = copy.deepcopy(options)
    if twirling.is_on(options):
        own = options.twirling
        own.num_randomizations, own.shots_per_randomization = twirling.layout(shots, options, most)
    return options


def dressed(circuit: QuantumCircuit, options: Any, backend: BackendV2) -> QuantumCircuit:
    """The circuit as the client will send it, with the gates of twirling and decoupling."""
    try:
        program, _ = client(".executor_sampler.prepare").prepare(
            [circuit], options, 1, False, backend
        )
    except (QiskitError, ValueError) as error:
        raise RefusedError(f"IBM's client cannot twirl or decouple the circuit: {error}") from error
    return program.items[0].circuit


def sample_locally(
    simulator: BackendV2, options: Any, circuit: QuantumCircuit, shots: int, seed: int
) -> Any:
    """One circuit's result from the client's local mode, which runs the code that a device gets."""
    options = for_shots(options, shots, twirling.MOST_IN_SIMULATION)
    options.simulator.seed_simulator = seed
    batch = client().Batch(simulator)
    return client().Sampler(mode=batch, options=options).run([circuit], shots=shots).result()[0]


def counts_of(result: Any) -> CircuitCounts:
    """Of one circuit. The client lists the shots randomisation by randomisation."""
    bits, count = result.join_data(), result.metadata.get("num_randomizations", 0)
    rows = bits.reshape(count, bits.num_shots // count) if count > 1 else None
    parts = [bits] if rows is None else [rows[index] for index in range(count)]
    counts = [{key: int(n) for key, n in part.get_counts().items()} for part in parts]
    return CircuitCounts(pooled(counts), counts if count else [])


def _set_only(options: dict[str, Any]) -> dict[str, Any]:
    """Those of the server-side sampler's options that were set, but for its simulator's."""
    unset = type(client(".options.utils").Unset)
    return {
        name: _set_only(value) if isinstance(value, dict) else value
        for name, value in options.items()
        if name not in ("simulator", "_VERSION") and not isinstance(value, unset | None)
    }
