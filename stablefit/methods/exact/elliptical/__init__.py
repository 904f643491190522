"""The exact posterior of the elliptical family, by Gibbs sampling of its Gaussian scale mixture."""
