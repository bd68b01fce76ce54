"""The measurement method: one copy of one state at a time, in bases that later rounds refine.

This folder decides which settings to measure next, and when to stop. What their counts prove is
worked out in `qfid.tomography`.
"""

from qfid.errors import InputError, RefusedError
from qfid.methods import promises
from qfid.methods.measurement.circuits import sources_of
from qfid.methods.measurement.designs import Measurement, check_width
from qfid.methods.measurement.full_tomography import FullTomography
from qfid.methods.measurement.recorded import RecordedCounts
from qfid.methods.measurement.schedule import Scheme
from qfid.methods.measurement.stabilisers import StabiliserScheme
from qfid.methods.options import Options
from qfid.simulation.clifford import stabilisers_of
from qfid.states import State
from qfid.states.apparatus import RealState, any_real

LEAST_EPSILON = 1e-6
_FEW_QUBITS = 3  # up to here all Pauli bases are cheap, and show the whole state


def design(
    rho: State, sigma: State, options: Options, *, forecast: bool
) -> Measurement | RecordedCounts:
    """The design that measures these states. It is so quick that its forecast is itself."""
    _check_options(rho, sigma, options)
    if not sources_of(rho, sigma):
        return RecordedCounts(rho, sigma, options)
    return Measurement(rho, sigma, options, _scheme(rho, sigma, options))


def _scheme(rho: State, sigma: State, options: Options) -> Scheme:
    """The kind of measurement that suits the states."""
    references = [state for state in (rho, sigma) if not isinstance(state, RealState)]
    if len(references) == 1 and rho.num_qubits > _FEW_QUBITS and not references[0].spectrum:
        generators = stabilisers_of(references[0].circuit, references[0].system)
        if generators is not None:
            (source,) = sources_of(rho, sigma).values()
            return StabiliserScheme(source, generators)
    check_width(rho, sigma)
    return FullTomography(rho, sigma, options)


def _check_options(rho: State, sigma: State, options: Options) -> None:
    if options.threshold is not None:
        raise InputError("the measurement method truncates nothing; leave out threshold")
    if options.estimator != "shots":
        raise InputError(
            "the measurement method never runs a preparation backwards; use the shots estimator"
        )
    # The matrices' round-off has taken up to half of the epsilon that the user asked for.
    round_off = rho._definition.round_off + sigma._definition.round_off
    asked = options.epsilon + min(round_off, options.epsilon)
    if asked < LEAST_EPSILON * (1 - 1e-9):
        raise RefusedError(f"the measurement method reaches epsilon={LEAST_EPSILON:g} at best")
    if not any_real(rho, sigma):
        promises.check(rho, sigma, options)
    elif options.bases == "adapted":
        raise InputError(
            "the noise of adapted bases would pass as part of a Prepared or Measured state; "
            "leave out bases"
        )
