"""Comparisons whose tolerance is the sampling error."""

import numpy as np

# Four standard errors: a correct engine fails one such check in 16,000.
Z = 4.0


def standard_error(sample):
    return np.std(sample, ddof=1) / np.sqrt(len(sample))


def assert_mean(sample, expected, sharper_than):
    """The mean is as expected, and the check could have seen an error of `sharper_than`."""
    tolerance = Z * standard_error(sample)
    assert tolerance <= sharper_than * abs(expected), f"too blunt: {tolerance / expected:.3g}"
    assert abs(np.mean(sample) - expected) <= tolerance, (np.mean(sample), expected, tolerance)


def assert_same_mean(one, other, sharper_than):
    tolerance = Z * np.hypot(standard_error(one), standard_error(other))
    assert tolerance <= sharper_than * np.mean(other), (
        f"too blunt: {tolerance / np.mean(other):.3g}"
    )
    assert abs(np.mean(one) - np.mean(other)) <= tolerance, (np.mean(one), np.mean(other))
