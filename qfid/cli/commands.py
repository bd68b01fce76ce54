"""The commands that take two states: estimate, plan, export and exact."""

import argparse
import io
from pathlib import Path
from typing import Any

from qfid.cli import arguments, devices, output
from qfid.errors import InputError
from qfid.storage import check_writable, write_atomically


def add_commands(subparsers: Any) -> None:
    parsers = {}
    for command in (estimate, plan, export, exact):
        parser = arguments.add_command(subparsers, command.__name__, command)
        arguments.add_states(parser, prepared=command is not exact)
        if command is not exact:
            arguments.add_plan_options(parser)
        parsers[command] = parser.add_argument
        if command is estimate:
            devices.add_run_options(parser)
    parsers[estimate]("--output", "-o", metavar="FILE", help="also save the result, as JSON")
    parsers[estimate]("--plot", metavar="FILE", help="also save a figure: .png, .pdf or .svg")
    parsers[plan]("--compare", action="store_true", help="show every method's cost side by side")
    parsers[export](
        "--output", "-o", metavar="FILE", help=".qasm or .qpy (default: print OpenQASM 3)"
    )


def estimate(args: argparse.Namespace) -> int:
    """Estimate the fidelity, with an interval and the cost.

    examples:
      # Two circuits, whose qubits 0 and 1 hold the states
      qfid estimate circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.02
      # Only a yes or no
      qfid estimate circuits/rho.qasm circuits/sigma.qasm --system 0,1 --at-least 0.7
      # The state that a device makes, against its target
      qfid estimate circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila
      # Counts in hand, against their target
      qfid estimate circuits/bell-counts.csv circuits/bell.qasm
    """
    for path in filter(None, (args.output, args.plot)):
        check_writable(path, inputs=[args.rho, args.sigma])
    if args.plot:
        from qfid.plots import files

        files.check_format(args.plot)
    made = arguments.make_plan(args)
    result = made.run(**devices.run_options(args))
    for notice in result.notices:
        if not notice.startswith(("rho: ", "sigma: ")):  # those are printed already
            output.notice(notice)
    output.show_result(result, as_json=args.json)
    if args.output:
        result.save(args.output)
    if args.plot:
        from qfid import plots

        files.save(plots.summary(made, result), args.plot)
    return output.exit_status(result)


def plan(args: argparse.Namespace) -> None:
    """Show the cost and the error budget, without running anything.

    examples:
      # One plan
      qfid plan circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.02
      # Every method, side by side
      qfid plan circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.1 --compare
    """
    from qfid.estimation.comparing import Comparison

    if not args.compare:
        made = arguments.make_plan(args)
        return output.show(made, made.to_dict(), as_json=args.json)
    options = arguments.plan_options(args)
    if options.pop("method", None):
        output.notice("--compare shows every method, so --method has no effect")
    comparison = Comparison(*arguments.read_states(args), options)
    output.show(comparison, comparison.to_dict(), as_json=args.json)


def export(args: argparse.Namespace) -> None:
    """Write the circuits, as OpenQASM 3 or QPY.

    example:
      # Write the circuit, and print how many shots it needs
      qfid export circuits/rho.qasm circuits/sigma.qasm --system 0,1 -o uhlmann.qasm
    """
    from qiskit import qpy

    from qfid.gates.qasm import to_qasm
    from qfid.states import Oracle

    path = Path(args.output) if args.output else None
    if path and path.suffix.lower() not in (".qasm", ".qasm3", ".qpy"):
        raise InputError(f"the output's name must end in .qasm or .qpy, unlike {path}")
    made = arguments.make_plan(args)
    if made.adaptive:
        output.notice("this is the first round; in Python, plan.circuits(counts) gives the next")
    as_qpy = path is not None and path.suffix.lower() == ".qpy"
    # OpenQASM can define gates but not channels, and QPY would repeat a definition at each use.
    named = not as_qpy and isinstance(made.rho, Oracle) and isinstance(made.sigma, Oracle)
    circuits = made.circuits(blocks=named)
    shots = [circuit.metadata["shots"] for circuit in circuits]
    if path is None:
        texts = list(map(to_qasm, circuits))
        return output.show("\n".join(texts), {"circuits": texts, "shots": shots}, as_json=args.json)
    files: dict[Path, bytes | str] = {}
    if as_qpy:
        qpy.dump(circuits, buffer := io.BytesIO())
        files[path] = buffer.getvalue()
    else:
        for index, circuit in enumerate(circuits):
            name = path.with_stem(f"{path.stem}-{index}") if len(circuits) > 1 else path
            files[name] = to_qasm(circuit)
    for name in files:
        check_writable(name, inputs=[args.rho, args.sigma])
    for name, content in files.items():
        write_atomically(name, content)
    names = list(map(str, files))
    summary = f"wrote {', '.join(names)}; shots: {', '.join(map(str, shots))}"
    output.show(summary, {"files": names, "shots": shots}, as_json=args.json)


def exact(args: argparse.Namespace) -> None:
    """Compute the fidelity classically, as a reference for small states.

    example:
      # Two circuits, whose qubits 0 and 1 hold the states
      qfid exact circuits/rho.qasm circuits/sigma.qasm --system 0,1
    """
    from qfid.states import exact_fidelity

    fidelity = exact_fidelity(*arguments.read_states(args))
    text = f"root fidelity F        {fidelity:.6f}\nsquared, as in Qiskit  {fidelity**2:.6f}"
    output.show(text, {"fidelity": fidelity, "squared": fidelity**2}, as_json=args.json)
