"""Survival curves: all that prediction needs, and nothing that is slow to import.

With a = Xβ, b = Zγ and x = ln t, the families are parameterised as in flexsurv (Jackson 2016):

    exponential   H = t·exp(a)
    weibull       H = exp(a)·t^exp(b)
    gompertz      h = exp(a + b·t)
    lognormal     S = Φ(−(x − a) / exp(b))
    loglogistic   S = 1 / (1 + exp(exp(b)·(x − a)))
    gengamma      (x − a) / exp(b) follows Prentice's (1974) log-gamma distribution, of shape Q
    spline_*      g(S) = a + b·x + Σ γⱼ·vⱼ(x), where g is ln(−ln S), ln(1/S − 1) or −Φ⁻¹(S)
    piecewise     h = exp(a + αⱼ) in interval j, which includes its end
    fractional    h = exp(a + a fractional polynomial in the middle of the year)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hipcea.errors import ConfigError

SHAPE_TERMS = {
    "exponential": None,
    "weibull": "log_shape",
    "gompertz": "shape",
    "lognormal": "log_sigma",
    "loglogistic": "log_shape",
    "gengamma": "log_sigma",
    "spline_hazard": "gamma1",
    "spline_odds": "gamma1",
    "spline_normal": "gamma1",
    "piecewise": None,
    "fractional": None,
}
FAMILIES = tuple(SHAPE_TERMS)
_CERTAIN = 8.0  # a log hazard at which a year's survival rounds to zero

# The cumulative hazard as a function of g(S).
SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "hazard": np.exp,
    "odds": lambda u: np.maximum(u, 0) + np.log1p(np.exp(-np.abs(u))),
    "normal": lambda u: -special.log_ndtr(-u),
}


@dataclass(frozen=True)
class Curve:
    """A family, with the knots that complete it. It holds no estimates."""

    family: str
    knots: tuple[float, ...] = ()
    """A spline's knots in log time, boundaries included; the breaks of `piecewise`; or the powers
    of `fractional`."""

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ConfigError(
                f"`{self.family}` is not a survival family. Use one of {', '.join(FAMILIES)}."
            )
        object.__setattr__(self, "knots", tuple(float(knot) for knot in self.knots))
        if self.is_spline:
            if len(self.knots) < 2 or not (np.diff(self.knots) > 0).all():
                raise ConfigError("a spline needs two or more knots that rise. Correct `knots`.")
        elif self.family == "piecewise":
            if not (np.diff((0, *self.knots)) > 0).all():
                raise ConfigError("the breaks must be above zero and rise. Correct `knots`.")
        elif self.knots and self.family != "fractional":
            raise ConfigError(f"the {self.family} family has no knots. Remove `knots`.")

    @property
    def is_spline(self) -> bool:
        """Whether it is one of Royston and Parmar's (2002) splines, on any scale."""
        return self.family.startswith("spline_")

    def terms(self, x_names: Sequence[str], z_names: Sequence[str] = ()) -> list[str]:
        """The order of the parameters. Both lists of names begin with the intercept."""
        self._check_shape(len(z_names))
        terms = list(x_names)
        if shape := SHAPE_TERMS[self.family]:
            terms += [shape, *(f"{shape}:{name}" for name in list(z_names)[1:])]
        if self.is_spline:
            terms += [f"gamma{j}" for j in range(2, len(self.knots))]
        elif self.family == "gengamma":
            terms += ["Q"]
        elif self.family == "piecewise":
            terms += [f"after_{knot:g}" for knot in self.knots]
        elif self.family == "fractional":
            for j, power in enumerate(self.knots):
                name = f"time^{power:g}" if power else "log_time"
                is_repeat = j > 0 and power == self.knots[j - 1]
                terms.append(f"{terms[-1]}*log_time" if is_repeat else name)
        return terms

    def cumulative_hazard(
        self, theta: np.ndarray, t: np.ndarray, X: np.ndarray, Z: np.ndarray | None = None
    ) -> np.ndarray:
        """The cumulative hazard H of each row under each draw, of shape (rows, draws).

        `theta` is (draws, terms), in the order of `terms`. `t` is (rows,), in the unit of time that
        the curve was fitted in. `X` and `Z` are (rows, columns), and begin with the intercept. A
        family with no shape ignores `Z`, which other curves of the same block may need.
        """
        theta, t, X = np.atleast_2d(theta).T, np.asarray(t, float), np.asarray(X, float)
        if Z is None or SHAPE_TERMS[self.family] is None:
            Z = np.ones((len(t), 1))
        Z = np.asarray(Z, float)
        p, q = X.shape[1], Z.shape[1]
        if len(theta) != (size := len(self.terms([""] * p, [""] * q))):
            raise ValueError(f"this {self.family} curve has {size} parameters, not {len(theta)}")
        if not (t >= 0).all():
            raise ValueError("times must be zero or more")
        a = X @ theta[:p]
        with np.errstate(over="ignore"):  # an infinite H is a survival of zero
            if SHAPE_TERMS[self.family] is None:
                breaks, basis = self.intervals(t.max(initial=0))
                starts, ends = np.r_[0, breaks], np.r_[breaks, np.inf]
                exposure = np.clip(t[:, None], starts, ends) - starts
                log_rates = basis @ theta[p:]
                if self.family == "fractional":
                    # Outside its data a polynomial can overflow, or swamp later years in the sum.
                    # It is held where every row's event is certain, which changes no risk.
                    lowest = a.min(axis=0, initial=np.inf)
                    log_rates = np.minimum(log_rates, _CERTAIN - lowest)
                return np.exp(a) * (exposure @ np.exp(log_rates))
            b = Z @ theta[p : p + q] if q > 1 else theta[p]
            hazard = self._smooth(np.where(t > 0, t, 1)[:, None], a, b, theta[p + q :])
        hazard[t == 0] = 0
        return hazard

    def intervals(self, horizon: float) -> tuple[np.ndarray, np.ndarray]:
        """For a stepped hazard: its breaks, and the design row of each interval."""
        if self.family == "fractional":
            years = np.arange(max(np.ceil(horizon), 1))
            return years[1:], power_basis(years + 0.5, self.knots)
        return np.array(self.knots), np.eye(len(self.knots) + 1)[:, 1:]

    def _smooth(
        self, t: np.ndarray, a: np.ndarray, b: np.ndarray, further_terms: np.ndarray
    ) -> np.ndarray:
        x = np.log(t)
        match self.family:
            case "weibull":
                return np.exp(a + np.exp(b) * x)
            case "gompertz":
                return np.exp(a) * t * special.exprel(b * t)
            case "lognormal":
                return SCALES["normal"]((x - a) * np.exp(-b))
            case "loglogistic":
                return SCALES["odds"]((x - a) * np.exp(b))
            case "gengamma":
                w = (x - a) * np.exp(-b)
                draws = zip(w.T, further_terms[0], strict=True)
                return np.column_stack([log_gamma_hazard(column, Q) for column, Q in draws])
        bends = spline_basis(x[:, 0], self.knots) @ further_terms
        return SCALES[self.family.removeprefix("spline_")](a + b * x + bends)

    def _check_shape(self, columns: int) -> None:
        if columns > 1 and SHAPE_TERMS[self.family] is None:
            raise ConfigError(
                f"the {self.family} family has no shape to put covariates on. "
                "Remove them, or use a family that has one, such as weibull."
            )


def spline_basis(x: np.ndarray, knots: Sequence[float], slope: bool = False) -> np.ndarray:
    """Royston and Parmar's (2002) vⱼ(x) for each interior knot, or its derivative.

    vⱼ(x) = (x − kⱼ)₊³ − λⱼ·(x − first)₊³ − (1 − λⱼ)·(x − last)₊³, where λⱼ = (last − kⱼ) / (last −
    first). `x` is log time, of shape (rows,), and the result is (rows, interior knots).
    """
    low, *interior, high = knots
    share = (high - np.array(interior)) / (high - low)
    past = np.maximum(x - np.array(knots)[:, None], 0)
    cubes = (3 * past * past if slope else past * past * past).T
    return cubes[:, 1:-1] - share * cubes[:, :1] - (1 - share) * cubes[:, -1:]


def power_basis(x: np.ndarray, powers: Sequence[float]) -> np.ndarray:
    """A fractional polynomial's columns: power 0 is ln x, and a repeat multiplies by ln x.

    `x` is positive, of shape (rows,), and the result is (rows, powers) (Royston and Altman 1994).
    """
    columns = np.empty((len(x), len(powers)))
    for j, power in enumerate(powers):
        if j and power == powers[j - 1]:
            columns[:, j] = columns[:, j - 1] * np.log(x)
        else:
            columns[:, j] = x**power if power else np.log(x)
    return columns


def exprel2(x: np.ndarray) -> np.ndarray:
    """2·(eˣ − 1 − x) / x², without cancellation near zero."""
    small = np.abs(x) < 0.01
    safe = np.where(small, 1, x)
    values = np.asarray(2 * (np.expm1(safe) - safe) / (safe * safe))
    y = np.asarray(x)[small]
    values[small] = 1 + y / 3 * (1 + y / 4 * (1 + y / 5 * (1 + y / 6 * (1 + y / 7))))
    return values


def log_gamma_hazard(w: np.ndarray, Q: float) -> np.ndarray:
    """The cumulative hazard of Prentice's log-gamma distribution, which is normal at Q = 0."""
    if abs(Q) < 0.01:
        # The incomplete gamma function loses its tails as 1/Q² grows: Temme's (1979) expansion.
        z = w * np.sqrt(exprel2(Q * w))
        normal = SCALES["normal"](z)
        mills = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        return normal - np.log1p(Q * mills * (-1 / 3 + Q * z / 12 - 2 * (Q * z) ** 2 / 135))
    k = Q**-2
    log_u = Q * w + np.log(k)
    u = np.exp(log_u)
    lower = special.gammainc(k, u)
    tiny = log_u < -40  # u may underflow where u^k does not
    lower[tiny] = np.exp(k * log_u[tiny] - special.gammaln(k + 1))
    # The upper tail is slow to compute, and is needed only where 1 − lower would lose digits.
    far = (lower > 0.999) & ~tiny
    upper = special.gammaincc(k, u[far])
    with np.errstate(divide="ignore"):
        hazard = -np.log1p(-lower) if Q > 0 else -np.log(lower)
        hazard[far] = -np.log(upper) if Q > 0 else -np.log1p(-upper)
    return hazard
