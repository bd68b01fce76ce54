"""The kinds of measurement, and which of them a pair of states gets.

A new kind is a class with the members of `schedule.Scheme`, and a case in `scheme_for` and in
`scheme_of_record`.
"""

from qiskit.quantum_info import PauliList

from qfid.errors import RefusedError
from qfid.messages import plain
from qfid.methods.design import Record
from qfid.methods.measurement import schedule
from qfid.methods.measurement.circuits import sources_of
from qfid.methods.measurement.designs import MAX_QUBITS, check_width
from qfid.methods.measurement.direct import Direct
from qfid.methods.measurement.full_tomography import FullTomography
from qfid.methods.measurement.schedule import Scheme
from qfid.methods.options import Options
from qfid.simulation.clifford import stabilisers_of
from qfid.states import State
from qfid.states.apparatus import RealState
from qfid.tomography import direct

_V2_FEW_QUBITS = 3  # up to here, version 2 of the job file always has full tomography
_INSTEAD = (
    "Ask instead about a few of its qubits: give both states the same system=[...], of at most "
    f"{MAX_QUBITS} qubits. Or ask for a larger epsilon"
)


def scheme_for(rho: State, sigma: State, options: Options) -> Scheme:
    """The scheme of a new run: direct against a pure reference, and otherwise full tomography."""
    reference = _reference(rho, sigma)
    fits_a_matrix = rho.num_qubits <= MAX_QUBITS
    if reference is not None and not (fits_a_matrix and options.bases == "pauli"):
        try:
            scores = _scores_of(reference, options.epsilon)
            if scores is not None:
                scheme = _direct(rho, sigma, options, scores)
                scheme.forecast(schedule.forecast_accuracy(options))  # it may be out of reach
                return scheme
        except RefusedError as refusal:
            if not fits_a_matrix:
                raise RefusedError(f"{refusal}. {_INSTEAD}") from None
    check_width(rho, sigma)
    return FullTomography(rho, sigma, options)


def scheme_of_record(rho: State, sigma: State, options: Options, record: Record) -> Scheme:
    """The scheme that goes on from a stored round, whatever a new run would take."""
    if record["kind"] == "direct":
        return _direct(rho, sigma, options, scores=None)
    if record["kind"] == "tomography":
        return FullTomography(rho, sigma, options)
    raise ValueError(f"a round is of the unknown kind {plain(record['kind'])}")


def scheme_of_version_2(rho: State, sigma: State, options: Options) -> Direct | FullTomography:
    """The scheme that the release which wrote version 2 of the job file took for these states."""
    generators = many_stabilisers(rho, sigma)
    if generators is None:
        return FullTomography(rho, sigma, options)
    return _direct(rho, sigma, options, direct.Stabilisers.generated_by(generators))


def many_stabilisers(rho: State, sigma: State) -> PauliList | None:
    """The generators of the reference, if it is a Clifford circuit on more than three qubits."""
    reference = _reference(rho, sigma)
    if reference is None or reference.spectrum or rho.num_qubits <= _V2_FEW_QUBITS:
        return None
    return stabilisers_of(reference.circuit, reference.system)


def _reference(rho: State, sigma: State) -> State | None:
    """The state that is known exactly, if the other one is real."""
    ideal = [state for state in (rho, sigma) if not isinstance(state, RealState)]
    return ideal[0] if len(ideal) == 1 else None


def _scores_of(reference: State, epsilon: float) -> direct.Scores | None:
    """The scores of a reference, or None if it is mixed."""
    if reference.spectrum is None:
        return direct.scores_for_circuit(reference.circuit, reference.system, epsilon=epsilon)
    if len(reference.spectrum) > 1:
        return None
    return direct.scores_for_vector(reference._classical_factor()[:, 0], epsilon=epsilon)


def _direct(rho: State, sigma: State, options: Options, scores: direct.Scores | None) -> Direct:
    (source,) = sources_of(rho, sigma).values()
    target = sigma if source.name == "rho" else rho
    return Direct(source=source, target=target, scores=scores, risk=options.risk)
