import numpy as np
import pytest
from scipy import sparse

from computations.leastsquares.cofactor import LONG_ROW, row_products
from computations.leastsquares.defects import factorised
from computations.leastsquares.elimination import Elimination


def test_row_products_with_long_rows_are_those_of_dense_matrices():
    random, count = np.random.default_rng(0), LONG_ROW + 50
    left, middle, right = (random.normal(size=(count, count)) * (random.random((count, count)) < 0.02) for _ in "lmr")
    middle[[3, 77]] = random.normal(size=(2, count))
    left[::2, 3] = 1.5
    products = row_products(*map(sparse.csr_array, (left, middle, right, left)))
    assert products == pytest.approx(np.array([np.diag(left @ middle @ other.T) for other in (right, left)]))


def test_released_factors_of_one_pattern_keep_their_own_matrices():
    random = np.random.default_rng(1)
    pattern = np.vstack([np.eye(200), random.random((300, 200)) < 0.015])
    designs = [sparse.csr_array(pattern * random.uniform(1, 2, pattern.shape)) for _ in range(2)]
    factors = [factorised(Elimination(design, np.arange(200) // 2), design, np.zeros(0, int)) for design in designs]
    assert factors[0].elimination.places is factors[1].elimination.places
    for design, factor in zip(designs, factors, strict=True):
        factor.release()
        normal = (design.T @ design).toarray()
        assert factor.normal.toarray() == pytest.approx(normal)
        assert factor.inverse.diagonal() == pytest.approx(np.linalg.inv(normal).diagonal())
