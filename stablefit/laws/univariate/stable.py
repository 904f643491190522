"""`Stable`, the public univariate stable law, in the parameterizations S0 and S1 of Nolan (2020).

A variable is γZ + δ, where δ is the S0 location and Z is a standard S0 variable. Draws of Z come from `sampling.py`,
and its density, distribution function and quantiles from `density.py`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import (
    Seed,
    Shape,
    finite_array,
    require,
    require_alpha,
    sample_shape,
    seeded_generator,
)
from stablefit.laws.continuous import ContinuousLaw
from stablefit.laws.univariate.broadcasting import broadcast_sample, broadcast_values
from stablefit.laws.univariate.characteristic import standard_log_cf
from stablefit.laws.univariate.density import standard_logcdf, standard_logpdf, standard_ppf
from stablefit.laws.univariate.parameterization import check_parameterization, location_shift

# Any array-like on the way in; a float or a read-only array once checked. One annotation cannot say both.
Parameter = Any
_PARAMETERS = ("alpha", "beta", "gamma", "delta")


@dataclass(frozen=True)
class Stable(ContinuousLaw):
    """A univariate stable law, in either of Nolan's parameterizations.

    It has the methods of a frozen SciPy distribution. Parameters may be arrays, to describe many laws at once: they
    broadcast against each other, and against the argument of each method.

    Parameters
    ----------
    alpha : float or array_like
        The index, above 0 and at most 2. The tails fall as |x|^-α, except at 2, which is the normal law.
    beta : float or array_like, default 0
        The skewness, from -1 to 1. A positive value makes the right tail the heavier.
    gamma : float or array_like, default 1
        The scale, above 0. At α = 2 the standard deviation is γ√2.
    delta : float or array_like, default 0
        The location. Its meaning depends on `parameterization`.
    parameterization : {"S0", "S1"}, default "S0"
        In S0, δ lies near the mode, and the law is continuous in all four parameters, which suits inference.
        In S1, SciPy's default, δ is the mean when α > 1, but the mode runs off to infinity as α nears 1 unless β = 0.

    Raises
    ------
    InputError
        If a parameter is not finite and within its range, the shapes do not broadcast, or the
        parameterization is unknown.

    Notes
    -----
    For α ≠ 1 the logarithm of the characteristic function is::

        S0:  iδt - |γt|^α (1 + iβ tan(πα/2) sign(t) (|γt|^(1-α) - 1))
        S1:  iδt - |γt|^α (1 - iβ tan(πα/2) sign(t))

    and for α = 1::

        S0:  iδt - |γt| (1 + iβ (2/π) sign(t) log|γt|)
        S1:  iδt - |γt| (1 + iβ (2/π) sign(t) log|t|)

    So the two differ only in δ: S0's is S1's plus βγ tan(πα/2), or plus (2/π) βγ log γ at α = 1.

    Examples
    --------
    >>> law = Stable(1.5, beta=0.5, gamma=2.0)
    >>> law.cdf([-5, 0, 5]).round(4)
    array([0.0392, 0.4622, 0.8949])
    """

    alpha: Parameter
    beta: Parameter = 0.0
    gamma: Parameter = 1.0
    delta: Parameter = 0.0
    parameterization: str = "S0"

    def __post_init__(self) -> None:
        for name in _PARAMETERS:
            values = finite_array(name, getattr(self, name))
            values.setflags(write=False)
            object.__setattr__(self, name, values if values.ndim else float(values))
        require_alpha(self.alpha)
        require("beta", self.beta, abs(self.beta) <= 1, "from -1 to 1")
        require("gamma", self.gamma, self.gamma > 0, "above 0")
        check_parameterization(self.parameterization)
        self._shape()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Stable):
            return NotImplemented
        same_values = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _PARAMETERS)
        return same_values and self.parameterization == other.parameterization

    def to(self, parameterization: str) -> "Stable":
        """The same law in another parameterization. Only δ changes.

        Parameters
        ----------
        parameterization : {"S0", "S1"}
            The parameterization wanted.

        Returns
        -------
        Stable

        Raises
        ------
        InputError
            If the parameterization is unknown.

        Examples
        --------
        The S1 location is the mean, which a heavier right tail pulls to the right:

        >>> round(Stable(1.5, beta=0.5).to("S1").delta, 6)
        0.5
        """
        if parameterization == self.parameterization:
            return self
        shift = location_shift(self.alpha, self.beta, self.gamma)
        delta = self.delta + shift if parameterization == "S0" else self.delta - shift
        return replace(self, delta=delta, parameterization=parameterization)

    def sample(self, n: Shape = None, seed: Seed = None) -> Array:
        """Independent draws, by the method of Chambers, Mallows and Stuck (1976).

        Parameters
        ----------
        n : int or tuple of int, optional
            The number of draws, or the shape of the result. Arrays of parameters must broadcast to it, as in NumPy.
            By default there is one draw from each law.
        seed : int or numpy.random.Generator, optional
            The same integer gives the same draws. By default they differ at each call.

        Returns
        -------
        ndarray
            A draw too large for a double, as can happen when α is near 0, is infinite.

        Raises
        ------
        InputError
            If `n` is not a shape to which the parameters broadcast, or `seed` cannot seed a generator.

        Examples
        --------
        >>> law = Stable(1.5, beta=0.5)
        >>> draws = law.sample(100_000, seed=1)
        >>> bool(abs(np.mean(draws <= 0) - law.cdf(0)) < 0.01)
        True

        A row of 500 draws from each of three laws:

        >>> alpha = np.array([1.2, 1.5, 1.8])
        >>> Stable(alpha[:, None], gamma=2.0).sample((3, 500), seed=1).shape
        (3, 500)
        """
        shape = sample_shape(n, self._shape())
        return self._from_standard(broadcast_sample(self.alpha, self.beta, shape, seeded_generator(seed)))

    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function, E exp(itX).

        Parameters
        ----------
        t : array_like
            Frequencies.

        Returns
        -------
        ndarray
            Complex values, in the shape of `t`.

        Examples
        --------
        The Cauchy law's is exp(-|t|):

        >>> Stable(1.0).cf([0, 1]).real.round(4)
        array([1.    , 0.3679])
        """
        t = np.asarray(t, dtype=float)
        scaled = self.gamma * t + np.zeros(self._shape())
        log_centred = standard_log_cf(np.asarray(scaled), self.alpha, self.beta)
        return np.exp(log_centred + 1j * self.to("S0").delta * t)

    def pdf(self, x: ArrayLike) -> Array:
        """The density, to about nine digits.

        Parameters
        ----------
        x : array_like
            Points.

        Returns
        -------
        ndarray
            In the shape of `x`. It is 0 outside the support, and NaN where `x` is.

        Examples
        --------
        The Cauchy law's is 1 / (π (1 + x²)):

        >>> Stable(1.0).pdf([0, 1]).round(4)
        array([0.3183, 0.1592])
        """
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density, which stays accurate in tails where the density itself underflows.

        Parameters
        ----------
        x : array_like
            Points.

        Returns
        -------
        ndarray
            In the shape of `x`. It is -inf outside the support, and NaN where `x` is.

        Examples
        --------
        At α = 2 it is -x²/4 - log(4π)/2:

        >>> Stable(2.0).logpdf([0, 100]).round(2).tolist()
        [-1.27, -2501.27]
        """
        return broadcast_values(standard_logpdf, self._to_standard(x), self.alpha, self.beta) - np.log(self.gamma)

    def cdf(self, x: ArrayLike) -> Array:
        """The distribution function, P(X ≤ x).

        Parameters
        ----------
        x : array_like
            Points.

        Returns
        -------
        ndarray
            In the shape of `x`, and NaN where `x` is.

        Notes
        -----
        Small probabilities keep their relative precision. For a small P(X > x) use `sf`, since 1 - `cdf` loses it.

        Examples
        --------
        >>> Stable(1.0).cdf([-1, 0, 1])
        array([0.25, 0.5 , 0.75])
        """
        return np.exp(self._log_tail(x, upper=False))

    def ppf(self, p: ArrayLike) -> Array:
        """The quantile function, which is the inverse of `cdf`.

        Parameters
        ----------
        p : array_like
            Probabilities.

        Returns
        -------
        ndarray
            In the shape of `p`. Probabilities 0 and 1 give the ends of the support, and any outside them gives NaN.

        Examples
        --------
        Lévy's law lies to the right of its S1 location:

        >>> Stable(0.5, beta=1.0, parameterization="S1").ppf([0, 0.5, 1]).round(4)
        array([0.    , 2.1981,    inf])
        """
        return self._from_standard(broadcast_values(standard_ppf, p, self.alpha, self.beta))

    def isf(self, p: ArrayLike) -> Array:
        """The inverse of `sf`: the value that is exceeded with probability `p`, however small that is."""
        return self._from_standard(-broadcast_values(standard_ppf, p, self.alpha, -self.beta))

    def mean(self) -> Array:
        """The mean, which for α > 1 is the S1 location.

        For α ≤ 1 it is infinite if only one tail is heavy (β = ±1), and otherwise undefined, which gives NaN.
        """
        without_mean = np.select([self.beta == 1, self.beta == -1], [np.inf, -np.inf], np.nan)
        return np.where(self.alpha > 1, self.to("S1").delta, without_mean) + np.zeros(self._shape())

    def _log_tail(self, x: ArrayLike, upper: bool) -> Array:
        # The upper tail is the lower tail of -X, whose skewness is -β.
        sign = -1 if upper else 1
        return broadcast_values(standard_logcdf, sign * self._to_standard(x), self.alpha, sign * self.beta)

    def _shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        shapes = {name: np.shape(getattr(self, name)) for name in _PARAMETERS}
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            described = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
            raise InputError(f"the shapes of the parameters do not broadcast: {described}") from None

    def _to_standard(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.to("S0").delta) / self.gamma

    def _from_standard(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.gamma * z + self.to("S0").delta
