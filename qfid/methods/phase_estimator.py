"""A single test whose probability is read by one phase estimation, in one shot."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import grover_phase
from qfid.methods.design import Record, Resources, Round, Rounds
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.statistics import estimators
from qfid.statistics.windows import MAX_SIZE, Window

KIND = "phase test"

_QUICK_SIZE = 2**12  # a larger window takes too long to prepare, just to count its gates


@dataclass(frozen=True, kw_only=True)
class PhaseTest(SingleTest):
    """The bias is that of the test. Only the sampling differs.

    Attributes:
        stored_window: That of a job file, which is never planned again.
    """

    stored_window: Window | None = None

    @classmethod
    def restore(cls, stored: dict[str, Any], options: Options) -> Self:
        window = Window(**stored["window"])
        fits = window.bits < 32 and 4 <= window.size <= min(2**window.bits, MAX_SIZE)
        if not fits or not window.miss <= options.risk * (1 + 1e-6):
            raise ValueError(f"{window} does not give a confidence of {options.confidence:g}")
        return replace(super().restore(stored, options), stored_window=window)

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"kind": KIND, "window": asdict(self.window)}

    @property
    def mitigable(self) -> bool:
        return False

    @cached_property
    def window(self) -> Window:
        if self.stored_window:
            return self.stored_window
        choose = Window.forecast if self._is_sketch else Window.reaching
        return choose(self._width, self.options.risk)

    @cached_property
    def resources(self) -> Resources:
        size, bits = self.window.size, self.window.bits
        if size <= _QUICK_SIZE and not self._is_sketch:
            return Resources.of([self.hardest_experiment()])
        cost = self._extrapolated([estimators.Round(size - 1, 1)])
        return replace(cost, qubits=cost.qubits + bits, two_qubit_gates=cost.two_qubit_gates + size)

    def checked(self) -> Self:
        if self.window.size > MAX_SIZE:
            raise RefusedError(
                f"the phase estimator would use the circuit {self.window.size - 1:,} times, past "
                f'its limit of {MAX_SIZE - 1:,}; estimator="amplitude" has no such limit'
            )
        return self

    def hardest_experiment(self) -> Experiment:
        return self._around(self._blank(1))

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        (counts,) = yield Round([self._experiment])
        return self._read(self.window.read(counts, self.options.risk))

    @property
    def _repeats(self) -> float:
        return Window.forecast(self._width, self.options.risk).size - 1

    @property
    def _width(self) -> float:
        return self.scale.width(self.sampling_error)

    @cached_property
    def _experiment(self) -> Experiment:
        return self._around(self._solved(1))

    def _around(self, test: Experiment) -> Experiment:
        window = self.checked().window
        return grover_phase(test, window.amplitudes, window.bits, has_work=self.has_work)


def single_test(*, options: Options, **fields: Any) -> SingleTest:
    """The design that reads a test by the estimator which the options name."""
    return (PhaseTest if options.estimator == "phase" else SingleTest)(options=options, **fields)
