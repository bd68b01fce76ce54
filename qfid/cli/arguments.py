"""The arguments that several commands share, and their values as keywords of the library."""

import argparse
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from qfid.cli import output

if TYPE_CHECKING:
    from qfid.estimation.plan import Plan
    from qfid.states import State

_MAX_RANGE = 100_000


class _Flag(NamedTuple):
    """How a flag's value is parsed, what stands for it in the help, and what it means."""

    parse: Callable[[str], Any]
    metavar: str
    meaning: str


def add_command(
    subparsers: Any, name: str, command: Callable[[argparse.Namespace], int | None]
) -> argparse.ArgumentParser:
    """Add a subcommand. Its function's docstring holds a line of summary, and then its examples."""
    summary, _, examples = (inspect.getdoc(command) or "").partition("\n\n")
    # Abbreviated flags would stop working whenever a new flag began the same way.
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    parser.set_defaults(command=command)
    return parser


def add_states(parser: argparse.ArgumentParser, *, prepared: bool = True) -> None:
    """Add the two states. `prepared` adds the flags for devices and for files of counts."""
    parser.usage = "%(prog)s RHO SIGMA [options]"
    add = parser.add_argument_group("states").add_argument
    contents = "a circuit, matrix, vector or counts" if prepared else "a circuit, matrix or vector"
    add("rho", metavar="RHO", help=f"a file with {contents}, or FILE:NAME[INDEX]")
    add("sigma", metavar="SIGMA", help="the other state, likewise")
    add(
        "--system",
        type=_qubits,
        metavar="QUBITS",
        help="the qubits that hold the state, as 0,1 or 0-9 (default: all); "
        "the rest are its purifier",
    )
    add(
        "--rho-system",
        type=_qubits,
        metavar="QUBITS",
        help="the same for RHO alone; of a matrix, a partial trace",
    )
    add("--sigma-system", type=_qubits, metavar="QUBITS", help="the same for SIGMA alone")
    add(
        "--access",
        type=_one_or_pair(str),
        metavar="KIND",
        help="oracle (default) if a circuit may be inverted, or else copies; or a pair, as "
        "oracle,copies",
    )
    add("--repair", action="store_true", help="replace an invalid matrix by the nearest state")
    if prepared:
        _add_devices(parser)
        _add_counts(parser)


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    for title, flags in _PLAN_OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, flag in flags.items():
            spelling = "--" + name.replace("_", "-")
            group.add_argument(spelling, type=flag.parse, metavar=flag.metavar, help=flag.meaning)


def read_states(args: argparse.Namespace) -> tuple["State", "State"]:
    """The two states, after printing how they were read."""
    from qfid.cli.real_states import inputs
    from qfid.states import as_pair

    pair = as_pair(**inputs(args), access=args.access, repair=args.repair)
    for name, state in zip(("rho", "sigma"), pair, strict=True):
        for notice in state.notices:
            output.notice(f"{name}: {notice}")
    return pair


def plan_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keywords for `plan`."""
    if args.softness is not None and args.threshold is None:
        output.notice("--softness has no effect without --threshold")
    given = {name: getattr(args, name) for group in _PLAN_OPTIONS.values() for name in group}
    return {name: value for name, value in given.items() if value is not None}


def make_plan(args: argparse.Namespace) -> "Plan":
    from qfid.estimation.planning import plan

    rho, sigma = read_states(args)
    return plan(rho, sigma, **plan_options(args))


def _add_devices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("states as a device really makes them").add_argument
    add("--rho-on", metavar="BACKEND", help="measure the state that RHO's circuit makes there")
    add("--sigma-on", metavar="BACKEND", help="the same for SIGMA")
    add(
        "--rho-qubits",
        type=_qubits,
        metavar="QUBITS",
        help="the backend's qubits for RHO (default: good ones)",
    )
    add("--sigma-qubits", type=_qubits, metavar="QUBITS", help="the same for SIGMA")


def _add_counts(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files of counts").add_argument
    add("--bit-order", metavar="ORDER", help="qiskit (default: qubit 0 is last) or left-to-right")
    add("--basis-order", metavar="ORDER", help="the same for the bases alone, if they differ")
    add("--plus", metavar="BIT", help="the bit for the eigenvalue +1 (default: 0)")
    add(
        "--shots-per-basis",
        type=int,
        metavar="N",
        help="the shots behind a file of frequencies or corrected counts",
    )
    add(
        "--where",
        type=_conditions,
        metavar="COLUMN=VALUE",
        help="read only the rows with this value; part several conditions by commas",
    )
    add("--rho-where", type=_conditions, metavar="COLUMN=VALUE", help="the same for RHO alone")
    add("--sigma-where", type=_conditions, metavar="COLUMN=VALUE", help="the same for SIGMA alone")
    add(
        "--bases-of-rows",
        type=lambda text: text.split(","),
        metavar="BASES",
        help="the basis of each row, as XX,XY,XZ, if the file does not name them",
    )
    add("--bits", type=_qubits, metavar="BITS", help="the bits of an outcome that hold the state")
    add(
        "--postselect",
        type=_values_of_bits,
        metavar="BIT=VALUE",
        help="keep only the shots in which other bits have these values, as 2=0,3=1",
    )
    add(
        "--uniform",
        metavar="DRAWS",
        help="the bases were drawn uniformly at random, for all shots or for all settings",
    )
    for name in ("rho", "sigma"):
        alone = f"for {name.upper()} alone"
        add(f"--{name}-bits", type=_qubits, metavar="BITS", help=f"--bits {alone}")
        add(
            f"--{name}-postselect",
            type=_values_of_bits,
            metavar="BIT=VALUE",
            help=f"--postselect {alone}",
        )
        add(
            f"--{name}-calibration",
            metavar="FILE",
            help=f"JSON with the counts that all zeros and all ones gave on {name.upper()}'s bits",
        )
        add(
            f"--{name}-readout",
            type=_readout_errors,
            metavar="ERRORS",
            help=f"the chance that a bit of {name.upper()} is misread: one number, or one for "
            "each qubit; 0.01/0.03 gives the chances for 0 and for 1",
        )


def _conditions(text: str) -> dict[str, str]:
    """The value for each column, from text such as herald=1,run=2."""
    conditions = {}
    for item in text.split(","):
        column, equals, value = item.partition("=")
        if not equals or column.strip() in conditions:
            raise argparse.ArgumentTypeError(
                f"expected one value for each column, as in herald=1,run=2, not {text!r}"
            )
        conditions[column.strip()] = value.strip()
    return conditions


def _values_of_bits(text: str) -> dict[int, int]:
    """The value for each bit, from text such as 2=0,3=1."""
    try:
        return {int(bit): int(value) for bit, value in _conditions(text).items()}
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(
            f"expected one value for each bit, as in 2=0,3=1, not {text!r}"
        ) from None


def _readout_errors(text: str) -> Any:
    """One chance, or a list of one or two for each qubit."""
    try:
        rows = [[float(each) for each in item.split("/")] for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected chances such as 0.02, 0.02,0.01 or 0.01/0.03, not {text!r}"
        ) from None
    if len(rows) == 1 and len(rows[0]) == 1:
        return rows[0][0]
    return rows


def _qubits(text: str) -> list[int]:
    """The qubits in a list of numbers and ranges, such as 0,2-5."""
    qubits: list[int] = []
    for item in text.split(","):
        first, dash, last = item.partition("-")
        first = first.strip()
        last = last.strip() if dash else first
        are_numbers = first.isdecimal() and last.isdecimal()
        if not are_numbers or not 0 <= int(last) - int(first) < _MAX_RANGE:
            raise argparse.ArgumentTypeError(f"expected qubits such as 0,1 or 0-9, not {text!r}")
        qubits += range(int(first), int(last) + 1)
    return qubits


def _one_or_pair(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    """A parser of one value of this kind, or of several with commas between them."""

    def value(text: str) -> Any:
        values = tuple(kind(item.strip()) for item in text.split(","))
        return values[0] if len(values) == 1 else values

    return value


_PLAN_OPTIONS: dict[str, dict[str, _Flag]] = {
    "accuracy and method": {
        "epsilon": _Flag(float, "E", "the largest error allowed in F (default: 0.05)"),
        "confidence": _Flag(float, "P", "the chance that the interval holds F (default: 0.95)"),
        "at_least": _Flag(
            float, "F", "only ask if F reaches this; exit 0: yes, 4: no, 5: undecided"
        ),
        "method": _Flag(
            str,
            "NAME",
            "auto (default), uhlmann, overlap, measurement, block-encoding or spectral",
        ),
        "estimator": _Flag(
            str, "NAME", "shots (default), or in deeper circuits: amplitude or phase"
        ),
        "bases": _Flag(str, "KIND", "for the measurement method: auto (default), pauli or adapted"),
        "threshold": _Flag(
            float, "THETA", "drop the eigenvalues of RHO below this, which changes F"
        ),
        "softness": _Flag(float, "DELTA", "the threshold's relative width (default: 0.5)"),
        "max_degree": _Flag(
            int, "D", "cap the polynomial degree: shorter circuits, and more shots"
        ),
        "phase_solver": _Flag(
            str, "NAME", "finds the angles of QSVT: auto (default), pyqsp or nlft"
        ),
    },
    "promises (read from a matrix, trusted for a circuit)": {
        "rank": _Flag(int, "R", "one state has at most this rank (default: 2^purifier qubits)"),
        "tail_weight": _Flag(float, "W", "the most weight beyond --rank, or below --threshold"),
        "min_eigenvalue": _Flag(
            _one_or_pair(float), "X", "no non-zero eigenvalue is smaller: X or X,Y"
        ),
        "gap": _Flag(float, "DELTA", "for spectral: the eigenvalues of RHO are this far apart"),
    },
}
