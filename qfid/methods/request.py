"""A request: two states, the options, and the method that is to compare them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from qfid import methods
from qfid.errors import InputError
from qfid.limits import MAX_DEGREE
from qfid.methods import Method
from qfid.methods.design import Design, degrees_of, polynomials_of, truncation_bound_of
from qfid.methods.measurement.schemes import many_stabilisers
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import any_real

_LEAST_EPSILON = 1e-9
_SLOW_DEGREE = 1500  # a polynomial of a higher degree takes many seconds to design


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """What is to be estimated, and how. Its design is made when it is first needed.

    Attributes:
        stored_design: The design as a job file has kept it, if it has.
        choice_notices: Why this method runs, where a user would expect another.
    """

    rho: State
    sigma: State
    method: Method
    options: Options
    stored_design: dict[str, Any] | None = None
    choice_notices: tuple[str, ...] = ()

    @cached_property
    def states(self) -> tuple[State, State]:
        """The two states as the method's circuits hold them, which is what a job file keeps."""
        if self.method.single_copies:
            return self.rho._as_copies(), self.sigma._as_copies()
        return self.rho, self.sigma

    @cached_property
    def forecast(self) -> Design:
        """A design that can be costed at once, but perhaps not run."""
        if self.stored_design:
            return self.design
        return self._designed(forecast=True)

    @cached_property
    def design(self) -> Design:
        if self.stored_design:
            return methods.restore(self.stored_design, self._net_options)
        if not polynomials_of(self.forecast):  # only they are left out of a forecast
            return self.forecast
        return self._designed(forecast=False)

    @property
    def slow_to_design(self) -> bool:
        """Whether the design should wait, so that a hopeless run is refused without that delay."""
        degree = max(degrees_of(self.forecast).values(), default=0)
        return _SLOW_DEGREE < degree <= MAX_DEGREE

    @property
    def round_off(self) -> dict[str, float]:
        """The budget's term for the eigenvalues of a matrix that were counted as zero, if any."""
        return {"round-off of the matrices": self._shift} if self._shift else {}

    @property
    def notices(self) -> tuple[str, ...]:
        """How the states were read, and what may surprise in the answer."""
        named = zip(("rho", "sigma"), self.states, strict=True)
        notices = [f"{name}: {notice}" for name, state in named for notice in state.notices]
        if self._shift > self.options.epsilon / 2:
            notices.append(
                f"the round-off in the matrices leaves F open by {self._shift:.2g}, so the "
                "interval is wider than 2ε; give them in double precision, or a pure state as a "
                "vector"
            )
        truncation = truncation_bound_of(self.forecast) or 0
        if truncation > self.options.epsilon:
            notices.append(
                f"threshold={self.options.threshold:g} drops the eigenvalues of rho below it, so "
                f"the value is a truncated fidelity, up to {truncation:.3g} below F. It does not "
                "test whether F reaches that number: at_least does"
            )
        return tuple(notices)

    def under_noise(self) -> "Request":
        """The request with what was left open settled for a noisy backend: shallow bases."""
        ideal = not any_real(self.rho, self.sigma)
        if self.method.single_copies and ideal and self.options.bases == "auto":
            return replace(self, options=replace(self.options, bases="pauli"))
        return self

    def with_fixed_shots(self) -> "Request":
        """The request with what was left open settled for shots that the user has fixed.

        A direct round needs few shots in many bases, and many for its calibration. Full tomography
        does better with one number for all, unless a few stabilisers can stand in for its bases.
        """
        is_open = any_real(self.rho, self.sigma) and self.options.bases == "auto"
        if is_open and many_stabilisers(self.rho, self.sigma) is None:
            return replace(self, options=replace(self.options, bases="pauli"))
        return self

    def summary(self) -> dict[str, Any]:
        """The method, the options and the polynomials' degrees, as a result records them."""
        options = {field.name: getattr(self.options, field.name) for field in fields(Options)}
        options["eigenstates"] = len(self.options.eigenstates or ()) or None
        return {"method": self.method.name, **options, "degrees": degrees_of(self.design)}

    @property
    def _shift(self) -> float:
        """The most by which reading the matrices has moved F."""
        return self.rho._definition.round_off + self.sigma._definition.round_off

    @property
    def _net_options(self) -> Options:
        """The options with the epsilon that round-off leaves for the method: at least half."""
        epsilon = self.options.epsilon - min(self._shift, self.options.epsilon / 2)
        return replace(self.options, epsilon=max(epsilon, _LEAST_EPSILON))

    def _designed(self, *, forecast: bool) -> Design:
        if any_real(self.rho, self.sigma) and not self.method.single_copies:
            raise InputError("only the measurement method can take a Prepared or Measured state")
        rho, sigma = self.states
        return self.method.design(rho, sigma, self._net_options, forecast=forecast)
