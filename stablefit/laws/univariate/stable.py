"""The univariate stable law."""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import Seed, checked_alpha, checked_positive, finite_number, sampling_generator
from stablefit.laws.univariate.characteristic import standard_log_cf
from stablefit.laws.univariate.density import standard_cdf, standard_logpdf, standard_ppf
from stablefit.laws.univariate.parameterization import check_parameterization, location_shift
from stablefit.laws.univariate.sampling import standard_sample


@dataclass(frozen=True)
class Stable:
    """A univariate stable law, in either of Nolan's parameterizations.

    Parameters
    ----------
    alpha : float
        The index, above 0 and at most 2. The tails fall as |x|^-α, except at 2, which is the normal law.
    beta : float, default 0
        The skewness, from -1 to 1. A positive value makes the right tail the heavier.
    gamma : float, default 1
        The scale, above 0. At α = 2 the standard deviation is γ√2.
    delta : float, default 0
        The location. Its meaning depends on `parameterization`.
    parameterization : {"S0", "S1"}, default "S0"
        In S0, δ lies near the mode, and the law is continuous in all four parameters, which suits inference.
        In S1, SciPy's default, δ is the mean when α > 1, but the mode runs off to infinity as α nears 1 unless β = 0.

    Raises
    ------
    InputError
        If a parameter is not one finite number within its range, or the parameterization is unknown.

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

    alpha: float
    beta: float = 0.0
    gamma: float = 1.0
    delta: float = 0.0
    parameterization: str = "S0"

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        object.__setattr__(self, "beta", finite_number("beta", self.beta))
        object.__setattr__(self, "gamma", checked_positive("gamma", self.gamma))
        object.__setattr__(self, "delta", finite_number("delta", self.delta))
        if abs(self.beta) > 1:
            raise InputError(f"beta must be from -1 to 1, not {self.beta}")
        check_parameterization(self.parameterization)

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
        shift = float(location_shift(self.alpha, self.beta, self.gamma))
        delta = self.delta + shift if parameterization == "S0" else self.delta - shift
        return replace(self, delta=delta, parameterization=parameterization)

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Independent draws, by the method of Chambers, Mallows and Stuck (1976).

        Parameters
        ----------
        n : int
            The number of draws.
        seed : int or numpy.random.Generator, optional
            The same integer gives the same draws. By default they differ at each call.

        Returns
        -------
        ndarray of shape (n,)
            A draw too large for a double, as can happen when α is near 0, is infinite.

        Raises
        ------
        InputError
            If `n` is not a whole number of at least 0, or `seed` cannot seed a generator.

        Examples
        --------
        >>> law = Stable(1.5, beta=0.5)
        >>> draws = law.sample(100_000, seed=1)
        >>> bool(abs(np.mean(draws <= 0) - law.cdf(0)) < 0.01)
        True
        """
        rng = sampling_generator(n, seed)
        return self._from_standard(standard_sample(self.alpha, self.beta, n, rng))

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
        log_centred = standard_log_cf(np.asarray(self.gamma * t), self.alpha, self.beta)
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
        return standard_logpdf(self._to_standard(x), self.alpha, self.beta) - log(self.gamma)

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
        Small probabilities keep their relative precision. For a small P(X > x), take the `cdf` at -x of the law
        with -β and -δ, since 1 - `cdf` would lose it.

        Examples
        --------
        >>> Stable(1.0).cdf([-1, 0, 1])
        array([0.25, 0.5 , 0.75])
        """
        return standard_cdf(self._to_standard(x), self.alpha, self.beta)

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
        return self._from_standard(standard_ppf(p, self.alpha, self.beta))

    def _to_standard(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.to("S0").delta) / self.gamma

    def _from_standard(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.gamma * z + self.to("S0").delta
