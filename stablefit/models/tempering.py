"""The parameters of tempered tails, for one column and for several."""

from math import inf

from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import LogUniform, Normal

# The tails turn exponential at a distance of about γ / √θ. The prior's range puts that distance between 1000 γ, which
# few data sets can tell from no tempering, and well inside the body of the law. The prior needs both bounds, because
# the likelihood levels off at both ends.
THETA = Parameter(
    "theta",
    Role.TEMPERING,
    "theta is the tempering: the tails turn exponential at about 1/sqrt(theta) scales from the centre",
    0,
    inf,
    LogUniform(1e-6, 1e3),
)
# `skew` is measured relative to the width of the law's body. At 1, the mixing variable shifts an observation about as
# much as the normal term does.
SKEW = Parameter("skew", Role.SKEWNESS, "skew is positive for a longer right tail", default_prior=Normal(0.0, 1.0))
