"""How the probability sin²θ of a test's outcome translates into the quantity that it measures."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol


class Scale(Protocol):
    """A non-decreasing map from the angle θ in [0, π/2] to a value."""

    balanced: ClassVar[bool]
    """Whether the value is most sensitive where both outcomes are equally likely."""

    def value(self, angle: float) -> float: ...

    def angle(self, value: float) -> float: ...

    def width(self, error: float, above: float = 0.0) -> float:
        """How wide a range of angles, all at least `above`, still fixes the value to ±error."""
        ...


@dataclass(frozen=True)
class AmplitudeScale:
    """The outcome has probability (factor·value)²."""

    factor: float = 1.0
    balanced: ClassVar[bool] = False

    def value(self, angle: float) -> float:
        return math.sin(angle) / self.factor

    def angle(self, value: float) -> float:
        return math.asin(min(value * self.factor, 1))

    def width(self, error: float, above: float = 0.0) -> float:
        highest_amplitude = min(math.sin(above) + 2 * error * self.factor, 1)
        return math.asin(highest_amplitude) - above


@dataclass(frozen=True)
class HadamardScale:
    """The outcome has probability (1 + factor·value)/2."""

    factor: float = 1.0
    balanced: ClassVar[bool] = True

    def value(self, angle: float) -> float:
        return -math.cos(2 * angle) / self.factor

    def angle(self, value: float) -> float:
        return math.acos(-min(value * self.factor, 1)) / 2

    def width(self, error: float, above: float = 0.0) -> float:
        return error * self.factor


@dataclass(frozen=True)
class SwapScale:
    """The outcome has probability (1 + value²)/2."""

    balanced: ClassVar[bool] = True

    def value(self, angle: float) -> float:
        return math.sqrt(max(-math.cos(2 * angle), 0))

    def angle(self, value: float) -> float:
        return math.acos(-(value**2)) / 2

    def width(self, error: float, above: float = 0.0) -> float:
        lowest = self.value(above)
        rise_of_square = (lowest + 2 * error) ** 2 - lowest**2
        return math.asin(min(rise_of_square, 1)) / 2


@dataclass(frozen=True)
class FlooredScale:
    """Another scale, on which only the values from `floor` up need to be fixed to ±error."""

    scale: Scale
    floor: float
    balanced: ClassVar[bool] = False

    def value(self, angle: float) -> float:
        return self.scale.value(angle)

    def angle(self, value: float) -> float:
        return self.scale.angle(value)

    def width(self, error: float, above: float = 0.0) -> float:
        lowest_angle = max(above, self.angle(self.floor))
        return self.scale.width(error, above=lowest_angle)
