"""Interval arithmetic with first derivatives, on arrays of boxes.

An `Enclosure` bounds a function and its partial derivatives over each box. NumPy's ufuncs accept
it, so the code that evaluates a formula at points also bounds it over boxes. The bounds are not
rounded outward, so they hold to round-off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array

_HUGE = np.finfo(float).max


class Interval:
    """The numbers from `low` to `high`, for each element of two arrays."""

    def __init__(self, low: Any, high: Any) -> None:
        # A lower bound of +inf, from an overflow, would give NaN in a later sum.
        self.low = np.minimum(np.fmax(low, -np.inf), _HUGE)
        self.high = np.maximum(np.fmin(high, np.inf), -_HUGE)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        products = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        # Zero times an unbounded factor is zero.
        products = [np.where(np.isnan(x), 0.0, x) for x in products]
        return Interval(reduce(np.minimum, products), reduce(np.maximum, products))

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(self.low, -self.high).clip(min=0), self.magnitude)

    @property
    def magnitude(self) -> Array:
        """The largest absolute value."""
        return np.maximum(-self.low, self.high)

    def monotone(self, function: Callable[[Any], Any]) -> "Interval":
        """The image under a function that only rises or only falls."""
        ends = function(self.low), function(self.high)
        return Interval(np.minimum(*ends), np.maximum(*ends))

    def where(self, condition: Any, other: "Interval") -> "Interval":
        """This interval where the condition is true, and the other one elsewhere."""
        return Interval(
            np.where(condition, self.low, other.low), np.where(condition, self.high, other.high)
        )

    def nonnegative(self) -> "Interval":
        return Interval(self.low.clip(min=0), self.high.clip(min=0))

    def reciprocal(self) -> "Interval":
        zero = (self.low <= 0) & (self.high >= 0)
        return Interval(
            np.where(zero & ((self.low < 0) | (self.high == 0)), -np.inf, 1 / self.high),
            np.where(zero, np.inf, 1 / self.low),
        )

    def power(self, exponent: float) -> "Interval":
        """For a fractional exponent, only the part that is not negative counts."""
        if exponent < 0:
            return self.power(-exponent).reciprocal()
        base = self if exponent % 2 == 1 else abs(self) if exponent % 2 == 0 else self.nonnegative()
        return base.monotone(lambda x: np.power(x, exponent))

    def meets(self, first: float, period: float) -> Any:
        """Whether it contains `first` plus a whole number of periods."""
        return np.ceil((self.low - first) / period) <= np.floor((self.high - first) / period)

    def wave(self, function: np.ufunc, crest: float) -> "Interval":
        """The image under the sine or the cosine, which is 1 at `crest`."""
        ends = self.monotone(function)
        return Interval(
            np.where(self.meets(crest + np.pi, 2 * np.pi), -1.0, ends.low),
            np.where(self.meets(crest, 2 * np.pi), 1.0, ends.high),
        )


def _exactly(number: Any) -> Interval:
    return Interval(number, number)


_EVERYTHING = Interval(-np.inf, np.inf)


@dataclass(frozen=True)
class Enclosure:
    """Bounds of a function over boxes. At a kink, `slopes` covers those of both sides."""

    values: Interval
    slopes: Interval
    """The partial derivatives, with one row for each coordinate of the boxes."""
    undefined: Any = False
    """Whether a root, a logarithm or a fractional power may have a negative argument."""

    @classmethod
    def coordinates(cls, low: Array, high: Array) -> list["Enclosure"]:
        """The coordinates of boxes, whose corners have one row for each coordinate."""
        units = np.eye(len(low))[:, :, None]
        return [cls(Interval(a, b), _exactly(x)) for a, b, x in zip(low, high, units, strict=True)]

    @classmethod
    def of(cls, value: Any) -> "Enclosure":
        """A constant as an enclosure, or an enclosure as it is."""
        return value if isinstance(value, cls) else cls(_exactly(value), _exactly(0.0))

    def chain(self, values: Interval, derivative: Interval, undefined: Any = False) -> "Enclosure":
        """A function of this one, from that function's values and derivative."""
        return Enclosure(values, derivative * self.slopes, self.undefined | undefined)

    def __array_ufunc__(self, function: np.ufunc, method: str, *arguments: Any) -> "Enclosure":
        if function is np.power and not isinstance(arguments[1], Enclosure):
            return _power(self, float(arguments[1]))
        return _RULES[function](*map(Enclosure.of, arguments))


def _add(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a.values + b.values, a.slopes + b.slopes, a.undefined | b.undefined)


def _negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.values, -a.slopes, a.undefined)


def _multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    slopes = a.slopes * b.values + a.values * b.slopes
    return Enclosure(a.values * b.values, slopes, a.undefined | b.undefined)


def _power(a: Enclosure, exponent: float) -> Enclosure:
    x = a.values
    derivative = _exactly(exponent) * x.power(exponent - 1)
    pole = (exponent < 0) & (x.low <= 0) & (x.high >= 0)
    undefined = (exponent % 1 != 0) & (x.low < 0)
    return a.chain(x.power(exponent), _EVERYTHING.where(pole, derivative), undefined)


def _exp(a: Enclosure) -> Enclosure:
    values = a.values.monotone(np.exp)
    return a.chain(values, values)


def _log(a: Enclosure) -> Enclosure:
    x = a.values.nonnegative()
    return a.chain(x.monotone(np.log), x.reciprocal(), a.values.low < 0)


def _abs(a: Enclosure) -> Enclosure:
    x = a.values
    return a.chain(abs(x), Interval(np.where(x.low < 0, -1, 1), np.where(x.high < 0, -1, 1)))


def _sin(a: Enclosure) -> Enclosure:
    return a.chain(a.values.wave(np.sin, np.pi / 2), a.values.wave(np.cos, 0))


def _cos(a: Enclosure) -> Enclosure:
    return a.chain(a.values.wave(np.cos, 0), -a.values.wave(np.sin, np.pi / 2))


def _tan(a: Enclosure) -> Enclosure:
    pole = a.values.meets(np.pi / 2, np.pi)
    values = _EVERYTHING.where(pole, a.values.monotone(np.tan))
    return a.chain(values, _EVERYTHING.where(pole, _exactly(1.0) + values.power(2)))


def _tanh(a: Enclosure) -> Enclosure:
    return a.chain(a.values.monotone(np.tanh), abs(a.values).monotone(lambda x: np.cosh(x) ** -2))


def _maximum(a: Enclosure, b: Enclosure) -> Enclosure:
    x, y = a.values, b.values
    either = Interval(
        np.minimum(a.slopes.low, b.slopes.low), np.maximum(a.slopes.high, b.slopes.high)
    )
    return Enclosure(
        Interval(np.maximum(x.low, y.low), np.maximum(x.high, y.high)),
        a.slopes.where(x.low >= y.high, b.slopes.where(y.low >= x.high, either)),
        a.undefined | b.undefined,
    )


def _hypot(a: Enclosure, b: Enclosure) -> Enclosure:
    x, y = abs(a.values), abs(b.values)
    values = Interval(np.hypot(x.low, y.low), np.hypot(x.high, y.high))

    def term(part: Enclosure) -> Interval:
        cosine = part.values * values.reciprocal()
        return Interval(cosine.low.clip(-1, 1), cosine.high.clip(-1, 1)) * part.slopes

    return Enclosure(values, term(a) + term(b), a.undefined | b.undefined)


_RULES: dict[np.ufunc, Callable[..., Enclosure]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, _negative(b)),
    np.multiply: _multiply,
    np.divide: lambda a, b: _multiply(a, _power(b, -1)),
    np.power: lambda a, b: _exp(_multiply(b, _log(a))),
    np.positive: lambda a: a,
    np.negative: _negative,
    np.absolute: _abs,
    np.sqrt: lambda a: _power(a, 0.5),
    np.exp: _exp,
    np.log: _log,
    np.sin: _sin,
    np.cos: _cos,
    np.tan: _tan,
    np.tanh: _tanh,
    np.maximum: _maximum,
    np.minimum: lambda a, b: _negative(_maximum(_negative(a), _negative(b))),
    np.hypot: _hypot,
}
