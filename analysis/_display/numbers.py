"""Numbers as text, with no more digits than they deserve."""

import math


def figures(value: float, digits: int = 3) -> str:
    """`value` to so many significant digits, in plain notation unless it is extreme."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -5 <= exponent < 7:
        return scientific
    return f"{float(scientific):,.{max(digits - 1 - exponent, 0)}f}"


def digits_for(value: float, low: float, high: float) -> int:
    """Three significant digits, or more if it takes more to show the width of the interval."""
    width = high - low
    if not (0 < width < math.inf and 0 < abs(value) < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2, 3), 8)


def span(low: float, high: float, digits: int = 3) -> str:
    """An interval in words."""
    if math.isnan(low + high):  # also when it runs from −∞ to ∞
        return "n/a"
    if low == high:
        return figures(low, digits)
    if high == math.inf:
        return f"{figures(low, digits)} or more"
    if low == -math.inf:
        return f"{figures(high, digits)} or less"
    return f"{figures(low, digits)} to {figures(high, digits)}"
