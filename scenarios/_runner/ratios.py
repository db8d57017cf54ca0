"""A ratio of two totals over trials, and its standard error, from sums that add across batches."""

import math
from typing import Any

import numpy as np


def ratio_sums(top: Any, bottom: Any) -> Any:
    """Trials lie along the last axis, which is replaced by one of six sums."""
    a, b = np.broadcast_arrays(np.asarray(top, float), bottom)
    terms = (np.ones_like(a), a, b, a * a, a * b, b * b)
    return np.stack([np.cumsum(term, axis=-1)[..., -1] for term in terms], axis=-1)  # in one order


def ratio(sums: Any) -> tuple[float, float]:
    """The estimate, and its standard error with the trial as the unit. NaN where there is none."""
    n, a, b, aa, ab, bb = map(float, sums)
    if b <= 0:
        return math.nan, math.nan
    r = a / b
    scatter = aa - 2 * r * ab + r * r * bb
    scatter = scatter if scatter > 1e-12 * aa else 0.0  # what is left is rounding
    error = math.sqrt(scatter * n / (n - 1)) / b if n > 1 else math.nan
    return float(f"{r:.10g}"), float(f"{error:.4g}")
