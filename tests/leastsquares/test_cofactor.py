import numpy as np
import pytest
from scipy import sparse

from computations.leastsquares.cofactor import LONG_ROW, row_products


def test_row_products_with_long_rows_are_those_of_dense_matrices():
    random, count = np.random.default_rng(0), LONG_ROW + 50
    left, middle, right = (random.normal(size=(count, count)) * (random.random((count, count)) < 0.02) for _ in "lmr")
    middle[[3, 77]] = random.normal(size=(2, count))
    left[::2, 3] = 1.5
    products = row_products(*map(sparse.csr_array, (left, middle, right, left)))
    assert products == pytest.approx(np.array([np.diag(left @ middle @ other.T) for other in (right, left)]))
