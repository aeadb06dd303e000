import numpy as np
import pytest
from scipy import sparse, stats

from computations.leastsquares.cholesky import Cholesky
from computations.leastsquares.elimination import Elimination, ones_like
from computations.leastsquares.statistics import GlobalTest, Scale, ellipses, normal_limit, shared_level


@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 7), (2, 90), (3, 700)])
def test_solution_and_selected_inverse_equal_the_dense_ones(seed, count):
    random = np.random.default_rng(seed)
    design = sparse.vstack(
        [sparse.random_array((2 * count, count), density=min(3 / count, 1), rng=random), sparse.eye_array(count)],
        format="csr",
    )
    normal, right = design.T @ design, random.normal(size=(count, 2))
    factor = Cholesky(Elimination(ones_like(design), np.arange(count) // 3), normal, np.zeros(0, int), 1e-12)
    inverse, pattern = np.linalg.inv(normal.toarray()), normal.toarray() != 0
    assert factor.solve(right) == pytest.approx(inverse @ right, abs=1e-10)
    assert factor.inverse.toarray()[pattern] == pytest.approx(inverse[pattern], abs=1e-11)


def test_quantiles_equal_those_of_scipy_stats():
    assert normal_limit(shared_level(0.05, 1000)) == pytest.approx(stats.norm.isf((1 - 0.95**0.001) / 2))
    assert Scale.of(30, 20, False, 0.05).limit(2) == pytest.approx(stats.f.ppf(0.95, 2, 20))
    assert Scale.of(30, 20, True, 0.05).radius(2) == pytest.approx(np.sqrt(stats.chi2.ppf(0.95, 2)))
    test = GlobalTest.of(30, 20, 0.05)
    assert (test.lower, test.upper) == pytest.approx(np.sqrt(stats.chi2.ppf([0.025, 0.975], 20) / 20))


def test_ellipse_of_a_known_covariance():
    way = np.array([[np.cos(0.5), -np.sin(0.5), 0], [np.sin(0.5), np.cos(0.5), 0], [0, 0, 1]])
    assert np.ravel(ellipses((way @ np.diag([9, 4, 1]) @ way.T)[None])) == pytest.approx([3, 2, 0.5])
