"""Array types. Docstrings give shapes, with these letters throughout.

H months of the horizon, K key rates, D traded maturities, B branches, N node-months, S scenarios and
P policies. A vector of trades has D + 1 entries: the maturities, then the carry.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
