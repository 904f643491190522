"""Builds method `exact` for the elliptical family: checks the data, and sets up the Gibbs sampler of `chains.py`.

For tempered tails, chains for a stable *rival* run alongside, to give the Bayes factor of `evidence.py`.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.methods.base import Estimator
from stablefit.methods.exact.elliptical.chains import Draw, Gibbs
from stablefit.methods.exact.elliptical.conjugate import LocationPrior
from stablefit.methods.exact.elliptical.estimator import GibbsEstimator
from stablefit.methods.exact.elliptical.radii import Radii
from stablefit.methods.exact.elliptical.run import CHAINS, Sampler
from stablefit.methods.exact.elliptical.space import LOWEST_ALPHA, THETA_RANGE, RadialSpace
from stablefit.methods.exact.elliptical.start import RobustEstimate
from stablefit.methods.exact.rival import rival_description
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.models.base import Units
from stablefit.models.elliptical.family import EllipticalFamily
from stablefit.models.parameters import Role
from stablefit.models.priors import Fixed, Prior, Uniform
from stablefit.models.standardising import robust_units
from stablefit.models.survey import MAX_GRID_COLUMNS
from stablefit.models.tempering import THETA

# A run keeps at most `sampler.particles` draws, and ends when its ESS is this share of that number. By default
# that is 420: a little above the 400 that Vehtari et al. (2021) advise, because the estimate of the ESS is noisy.
ESS_SHARE_OF_PARTICLES = 0.21
# All replicates together keep at most this many numbers: 96 MB in single precision, or 528 draws of 300 columns.
MOST_KEPT_VALUES = 24_000_000
# When that limit applies, the run ends once the ESS is this share of the kept draws.
ESS_SHARE_OF_KEPT = 0.8
# R-hat splits each chain in two, and needs a few draws in each half.
FEWEST_KEPT_SWEEPS = 8
# With d + 1 rows, the shape matrix fits any data perfectly and α is not identified. The chains mix once the rows exceed
# d by at least `SPARE_ROWS`, and by at least `SPARE_SHARE` × d.
SPARE_ROWS = 5
SPARE_SHARE = 0.1
# A tempered tail falls as exp(-√θ · radius). A row with a larger exponent than this would alone determine the scale.
LARGEST_TAIL_EXPONENT = 1e4


@dataclass(frozen=True)
class _RowWriter:
    """Turns a draw for the standardised data into a row in the user's units."""

    model: EllipticalFamily
    units: Units

    def __call__(self, draw: Draw) -> Array:
        factor = self.units.spread[:, None] * draw.factor
        location = self.units.centre + self.units.spread * draw.location
        return self.model.with_fixed(self.model.row(draw.alpha, draw.theta, factor, location))


_RIVAL_ALPHA_PRIOR = Uniform(MIN_ALPHA, 2.0)


def _build(setup: Setup[EllipticalFamily], rng: np.random.Generator) -> Estimator:
    model = setup.model
    values = setup.values
    _require_spare_rows(*values.shape)
    if refusal := _refusal(values, model):
        raise InputError(refusal)

    units = robust_units(values)
    gibbs = Gibbs((values - units.centre) / units.spread, _location_prior(model, units))
    rough = RobustEstimate.of(gibbs.values, gibbs.location_prior)
    if not model.spec.has_stable_tails:
        _require_tails_in_reach(rough.radii, model.theta_prior)

    capacity, target_ess = _effort(setup)
    sampler = Sampler(gibbs, _spaces(setup), rough, _RowWriter(model, units), capacity)
    rival = rival_description(model, {name: prior for name, prior in model.priors.items() if name != THETA.name})
    return GibbsEstimator(sampler, _monitored(model, gibbs.location_prior), target_ess, setup.sampler, rival)


def _location_prior(model: EllipticalFamily, units: Units) -> LocationPrior:
    priors = zip(model.priors_of(Role.LOCATION), units.centre, units.spread, strict=True)
    return LocationPrior([prior.standardised(centre, spread) for prior, centre, spread in priors])


def _spaces(setup: Setup[EllipticalFamily]) -> list[RadialSpace]:
    spaces = [RadialSpace(setup.model.priors["alpha"], setup.model.theta_prior)]
    if not setup.model.spec.has_stable_tails and setup.weigh_tails:
        # The rival keeps the default prior on α. A user's prior on a tempered law's α only selects part of the ridge of
        # α and θ, but on a stable law's α it could exclude every law that fits.
        spaces.append(RadialSpace(_RIVAL_ALPHA_PRIOR, Fixed(0.0)))
    return spaces


def _effort(setup: Setup[EllipticalFamily]) -> tuple[int, float]:
    """How many sweeps a replicate keeps, and the ESS at which it ends."""
    particles = setup.sampler.particles
    draws = min(particles, MOST_KEPT_VALUES // (len(setup.model.names) * setup.replicates))
    capacity = max(draws // CHAINS, FEWEST_KEPT_SWEEPS)
    return capacity, min(ESS_SHARE_OF_PARTICLES * particles, ESS_SHARE_OF_KEPT * CHAINS * capacity)


def _is_automatic(setup: Setup[EllipticalFamily]) -> bool:
    """True unless the data would be refused. With too many columns for other methods, the refusal is shown."""
    return setup.model.dimension > MAX_GRID_COLUMNS or not _refusal(setup.values, setup.model)


def _refusal(values: Array, model: EllipticalFamily) -> str | None:
    alpha_prior = model.priors["alpha"]
    if alpha_prior.high <= LOWEST_ALPHA:
        return f"method exact needs an alpha above {LOWEST_ALPHA} for an elliptical law; raise model.priors.alpha"
    # As the scale γ shrinks around one row, each copy of it contributes γ^-d to the likelihood, and each other row γ^α.
    count, dimension = values.shape
    copies = int(np.unique(values + 0.0, axis=0, return_counts=True)[1].max())  # Adding 0 turns -0 into 0.
    if (copies - 1) * dimension >= (count - copies) * max(alpha_prior.low, LOWEST_ALPHA):
        return (
            f"{copies:,} rows are identical, so the likelihood grows without bound as the law shrinks onto them, and "
            "there is no exact posterior. Remove repeated rows, or use data with more digits or a longer step."
        )
    return None


def _require_spare_rows(count: int, dimension: int) -> None:
    needed = dimension + max(SPARE_ROWS, round(SPARE_SHARE * dimension))
    if count < needed:
        raise InputError(
            f"an elliptical law for {dimension} columns needs at least {needed} rows, but the data have {count}; "
            "add rows, or choose fewer columns with --column"
        )


def _require_tails_in_reach(radii: Radii, theta_prior: Prior) -> None:
    log_radius = (radii.centred.max() + radii.mean) / 2
    lowest_theta = max(theta_prior.low, THETA_RANGE[0])
    if log_radius + np.log(lowest_theta) / 2 > np.log(LARGEST_TAIL_EXPONENT):
        raise InputError(
            f"one row lies about 1e{log_radius / np.log(10):.0f} scales from the centre, far beyond any tempered tail "
            "that the prior on theta allows; remove it if it is a mistake, or use --tails stable"
        )


def _monitored(model: EllipticalFamily, location_prior: LocationPrior) -> dict[str, int]:
    """The parameters whose mixing is monitored, by name and column.

    Given the rows' A's, the shape and the location are drawn afresh, so the first free parameter of each role is
    representative of the rest. Locations with bounds can mix slowly, and are all monitored.
    """
    columns: list[int] = []
    for role in Role:
        columns += [column for column in model.indices(role) if column not in model.fixed][:1]
    locations = model.indices(Role.LOCATION)
    columns += [locations[axis] for axis in location_prior.bounded]
    return {model.names[column]: column for column in sorted(columns)}


RECIPE = Recipe(_build, _is_automatic)
