"""Move a computed point onto the exact value that it has converged to: a tie, a bound, a short decimal.

Besides giving 30 for 29.99999999998, this exposes a best reply that is never attained. Undercutting
a rival by 1e-15 has no regret that floating point can show, but its limit, the tie, has.
"""

import numpy as np

from equilibria.solvers.continuous.landscape import Landscape


def limit_of(land: Landscape, point: np.ndarray, *, ties: bool) -> np.ndarray:
    """With `ties`, decisions that nearly coincide are made equal too."""
    limit = point.copy()
    for position, dim in enumerate(land.free.tolist()):
        x, low, high = float(point[dim]), float(land.low[dim]), float(land.high[dim])
        close = 1e-9 * min(abs(x), high - low) + 1e-14 * (high - low)
        targets = [(exact, close) for exact in (low, high, 0.0, float(f"{x:.6g}"))]
        if ties:
            targets[:0] = [(float(other), 30 * close) for other in limit[land.free[:position]]]
        limit[dim] = next((t for t, within in targets if abs(t - x) <= within and low <= t <= high), x)
    return limit
