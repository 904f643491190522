"""The classifier two-sample test (c2st): how well a classifier tells one posterior's draws from another's.

The score is the classifier's accuracy on draws that it was not trained on. It is 0.5 if the two posteriors are the
same, and 1 if they do not overlap. The test is that of Lopez-Paz and Oquab (2017), which Lueckmann and others (2021)
made the usual score for likelihood-free inference. They train a neural network. The classifier here is a logistic
regression, which takes milliseconds and has a single optimum. Its scores are not comparable with a network's.

1. Replace each parameter by the normal scores of its ranks, and whiten the result. Both steps pool the two samples, so
   neither reveals which sample a draw is from.
2. Take as features the coordinates, their products, and Gaussian radial basis functions ("bumps") centred on a few
   draws. The first two detect a wrong mean or covariance, and the bumps a missing mode or a wrong curvature.
3. Cross-validate over five folds. All copies of a draw share a fold, so the classifier cannot memorise them.
"""

import numpy as np

from stablefit.arrays import Array, effective_size, generator, resample

# Each posterior is represented by this many equally weighted draws. The score's standard error is then about 0.01.
DRAWS = 2000
# With more parameters than this, the classifier would have too few draws to learn from.
MOST_PARAMETERS = 100

_FOLDS = 5
# With a smaller effective sample size, the draws are a few atoms, unlike any continuous posterior, and the score is 1.
_LEAST_EFFECTIVE_DRAWS = 20
_BUMPS = 30
# With more parameters there are too many cross products, and only the squares are kept.
_MOST_PARAMETERS_WITH_PRODUCTS = 12
# A direction with less variance than this reflects a constraint, such as weights that sum to 1, and is dropped.
_LEAST_VARIANCE = 1e-6
# A standard normal prior on each coefficient keeps the optimum finite when the samples do not overlap.
_RIDGE = 1.0
_MOST_NEWTON_STEPS = 30
_NEWTON_TOLERANCE = 0.01


def equally_weighted(rows: Array, weights: Array) -> Array:
    """Resample the weighted rows to `DRAWS` equally weighted ones."""
    return rows[resample(weights, DRAWS, generator(0))]


def c2st(draws: Array, reference: Array) -> float:
    """The held-out accuracy, given two equally weighted samples of shape (DRAWS, parameters)."""
    points, copy_of = np.unique(np.vstack([draws, reference]), axis=0, return_inverse=True)
    in_draws, in_reference = (np.bincount(half, minlength=len(points)) for half in np.split(copy_of.ravel(), 2))
    if effective_size(in_draws) < _LEAST_EFFECTIVE_DRAWS:
        return 1.0
    copies = in_draws + in_reference
    # The score is a function of the draws alone, so its random choices do not depend on a run's seed.
    rng = generator(0)
    features = _features(_whitened(_normal_scores(points, copies), copies), copies, rng)
    folds = rng.permutation(len(points)) % _FOLDS
    correct = 0
    for fold in range(_FOLDS):
        held_out = folds == fold
        coefficients = _logistic_regression(features[~held_out], in_draws[~held_out], in_reference[~held_out])
        says_draw = features[held_out] @ coefficients > 0
        correct += np.where(says_draw, in_draws[held_out], in_reference[held_out]).sum()
    # Guessing scores 0.5, so a lower accuracy is clipped. The quasi-random draws of method `exact` usually score below
    # 0.5: they are so evenly spread that a region over-represented in training is under-represented in the held-out
    # fold.
    return max(float(correct / copies.sum()), 0.5)


def _normal_scores(points: Array, copies: Array) -> Array:
    from scipy.special import ndtri

    scores = np.empty(points.shape)
    for column, values in enumerate(points.T):
        _, ranks = np.unique(values, return_inverse=True)
        counts = np.bincount(ranks, copies)
        scores[:, column] = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())[ranks]
    return scores


def _whitened(scores: Array, copies: Array) -> Array:
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(scores.T, fweights=copies)))
    kept = variances > _LEAST_VARIANCE
    return scores @ directions[:, kept] / np.sqrt(variances[kept])


def _features(points: Array, copies: Array, rng: np.random.Generator) -> Array:
    count, size = points.shape
    first, second = np.triu_indices(size) if size <= _MOST_PARAMETERS_WITH_PRODUCTS else np.diag_indices(size)
    centres = points[rng.choice(count, _BUMPS, p=copies / copies.sum())]
    squared_distances = (points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1)
    # Two draws are typically √(2 size) apart, and a bump falls to 1/e at half that distance.
    bumps = np.exp(-2 * squared_distances / size)
    return np.column_stack([np.ones(count), points, points[:, first] * points[:, second], bumps])


def _logistic_regression(features: Array, positives: Array, negatives: Array) -> Array:
    """Ridge-penalised coefficients, by Newton's method. The two classes are reweighted to equal totals.

    `positives` and `negatives` count the copies of each point in the two classes.
    """
    half = len(features) / 2
    positives = positives * half / positives.sum()
    totals = positives + negatives * half / negatives.sum()
    coefficients = np.zeros(features.shape[1])
    penalty = _RIDGE * np.eye(len(coefficients))
    for _ in range(_MOST_NEWTON_STEPS):
        probability = (1 + np.tanh(features @ coefficients / 2)) / 2
        gradient = features.T @ (positives - totals * probability) - _RIDGE * coefficients
        scaled = features * np.sqrt(totals * probability * (1 - probability))[:, None]
        step = np.linalg.solve(scaled.T @ scaled + penalty, gradient)
        coefficients += step
        if gradient @ step < _NEWTON_TOLERANCE:
            break
    return coefficients
