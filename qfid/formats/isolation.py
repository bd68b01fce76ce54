"""Run a reader in a process of its own, with limits on its time and memory.

The readers of QPY, MATLAB, HDF5 and workbooks trust their input: a damaged file can crash them or
exhaust memory, and a QPY file chooses which of Qiskit's circuit classes to construct, with what
arguments. So such a file is opened only in a child process, which writes out afresh what it found.
"""

import contextlib
import importlib
import json
import os
import subprocess
import sys
from collections.abc import Callable

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.messages import parsing

Converter = Callable[..., tuple[bytes, list[str]]]
"""Takes a file's bytes, and gives them in a safe format, with notices."""

# Thread pools and Qiskit's allocator would otherwise reserve more memory than the limit.
_FRUGAL = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "MIMALLOC_ARENA_RESERVE": "32MiB",
}
# An HDF5 file can name a compression filter, which the library would look for and load.
_NO_PLUGINS = {"HDF5_PLUGIN_PRELOAD": "::"}


def isolated(
    convert: Converter, data: bytes, form: str, *arguments: str
) -> tuple[bytes, list[str]]:
    """The result of `convert(data, *arguments)` in a child. `form` names the format in errors."""
    program = f"from {__name__} import _serve; _serve()"
    # -P keeps modules that lie beside the user's data off the path.
    command = [sys.executable, "-P", "-c", program, convert.__module__, convert.__name__, form]
    path = os.pathsep.join(entry for entry in sys.path if os.path.isabs(entry))
    environment = os.environ | _FRUGAL | _NO_PLUGINS | {"PYTHONPATH": path}
    output = b""
    with contextlib.suppress(subprocess.TimeoutExpired, subprocess.CalledProcessError):
        output = subprocess.run(
            command,
            input=json.dumps(arguments).encode() + b"\n" + data,
            capture_output=True,
            env=environment,
            timeout=10 * limits.MAX_UNPACK_SECONDS,  # A busy machine is no reason to refuse.
            check=True,
        ).stdout
    if not output:
        raise RefusedError(
            f"this is damaged, or as {form} takes more than {limits.MAX_UNPACK_SECONDS} s or "
            f"{limits.MAX_UNPACK_BYTES // 2**20} MB to unpack; save it again, or a smaller state"
        )
    header, _, result = output.partition(b"\n")
    report = json.loads(header)
    if "error" in report:
        error_class = RefusedError if report["refused"] else InputError
        raise error_class(report["error"])
    return result, report["notices"]


def _serve() -> None:
    """Be the child: convert standard input, and write a line of JSON and then the result."""
    module, function, form = sys.argv[1:]
    convert = getattr(importlib.import_module(module), function)
    _limit_resources()
    report: dict[str, object]
    try:
        with parsing(form), contextlib.redirect_stdout(sys.stderr):
            arguments = json.loads(sys.stdin.buffer.readline())
            result, notices = convert(sys.stdin.buffer.read(), *arguments)
        report = {"notices": notices}
    except (InputError, RefusedError) as error:
        result = b""
        report = {"error": str(error), "refused": isinstance(error, RefusedError)}
    sys.stdout.buffer.write(json.dumps(report).encode() + b"\n" + result)


def _limit_resources() -> None:
    if sys.platform == "win32":  # There only the parent's time limit applies.
        return
    import resource

    # The limits apply on top of what starting up has taken.
    spent = int(resource.getrusage(resource.RUSAGE_SELF).ru_utime)
    wanted = {resource.RLIMIT_CPU: spent + limits.MAX_UNPACK_SECONDS, resource.RLIMIT_CORE: 0}
    with contextlib.suppress(OSError), open("/proc/self/statm") as usage:  # Linux only.
        data_pages = int(usage.read().split()[5])
        reserved = data_pages * resource.getpagesize()
        wanted[resource.RLIMIT_DATA] = reserved + limits.MAX_UNPACK_BYTES
    for kind, limit in wanted.items():
        with contextlib.suppress(ValueError, OSError):  # A tighter limit is already in force.
            resource.setrlimit(kind, (limit, limit))
