"""The parameters of a law with spectral masses."""

from functools import cache
from math import inf

from stablefit.laws.multi.sphere import TURN
from stablefit.models.parameters import ALPHA, MU, Accepts, Parameter, Role
from stablefit.models.priors import LogUniform

WEIGHT = Parameter("w", Role.WEIGHT, "w is a mass's weight", 0, 1, accepts=Accepts.FIXED_VALUE)
ANGLE = Parameter("phi", Role.ANGLE, "phi is its direction, in radians", 0, TURN, accepts=Accepts.FIXED_VALUE)
SCALE = Parameter("scale", Role.SCALE, "", 0, inf, LogUniform())


@cache
def spectral_parameters(dimension: int, masses: int) -> tuple[Parameter, ...]:
    numbers = range(1, masses + 1)
    weights = [WEIGHT.numbered(mass) for mass in numbers]
    if dimension == 2:
        angles = [ANGLE.numbered(mass) for mass in numbers]
    else:
        angles = [ANGLE.numbered(mass, angle) for mass in numbers for angle in range(1, dimension)]
    locations = [MU.of_columns(column) for column in range(dimension)]
    return (ALPHA, *weights, *angles, *locations, SCALE)
