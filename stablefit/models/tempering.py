"""The parameters of tempered tails, for one column and for several."""

from math import inf

from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import LogUniform, Normal

# The tails turn exponential at γ / √θ. The prior runs from a thousand γ, which few data sets can tell from no
# tempering, to well inside the body. It must be proper at both ends, since the likelihood levels off at both.
THETA = Parameter(
    "theta",
    Role.TEMPERING,
    "theta is the tempering: the tails turn exponential at about 1/sqrt(theta) scales from the centre",
    0,
    inf,
    LogUniform(1e-6, 1e3),
)
# At a skew of 1 in body units, the mixing variable moves an observation about as much as the normal part does.
SKEW = Parameter("skew", Role.SKEWNESS, "skew is positive for a longer right tail", default_prior=Normal(0.0, 1.0))
