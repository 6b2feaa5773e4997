"""Array types, the smallest amount, and least squares over weights. Shapes use these letters throughout.

H months of the horizon, K key rates, D traded maturities, B branches, N node-months, S scenarios and
P policies. A vector of trades has D + 1 entries: the maturities, then the carry.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


# A share of the volume: 30 francs in 30 billion. It is far above what sums and the solver leave over.
AMOUNT_TOLERANCE = 1e-9


def least_squares_mixture(errors: Floats) -> Floats:
    """The weights (n,) that minimise |errors @ weights|, from each of n candidates' errors (m, n).

    The error is homogeneous in the weights. So one more row, which draws their sum towards 1, changes only
    their scale and not their proportions, and non-negative least squares solves the problem exactly.
    """
    rows, count = errors.shape
    weights, _ = nnls(np.vstack([errors, np.ones(count)]), np.append(np.zeros(rows), 1), maxiter=100 * count)
    return np.asarray(weights / weights.sum())
