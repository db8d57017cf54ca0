import numpy as np
import pytest

from tests.analysis import plain


@pytest.fixture
def crossed():
    """Binomial counts from an HVH response, at 6 densities and 3 predator numbers."""
    table = plain.design((5, 10, 20, 40, 80, 160), (1, 2, 4), replicates=5)
    mean = plain.means(table, a=0.04, h=0.5, m=-0.5)
    return table.assign(eaten=np.random.default_rng(1).binomial(table.N, mean / table.N))
