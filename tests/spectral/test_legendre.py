import numpy as np
import pytest
from numpy.polynomial import legendre

from contdefl.spectral.legendre import differentiate, gauss, gauss_transform, integrated_basis


@pytest.mark.parametrize("count", [1, 2, 7, 64, 301])
def test_the_gauss_rule_is_numpys(count):
    np.testing.assert_allclose(gauss(count), legendre.leggauss(count), atol=2e-14)


def test_values_at_the_nodes_give_the_coefficients_back():
    series = np.random.default_rng(0).normal(size=20)
    np.testing.assert_allclose(
        legendre.legval(gauss(20)[0], series) @ gauss_transform(20), series, atol=1e-13
    )


@pytest.mark.parametrize("times", [1, 2, 4])
def test_derivatives_are_numpys(times):
    series = np.random.default_rng(times).normal(size=15)
    np.testing.assert_allclose(differentiate(series, times)[:-times], legendre.legder(series, times))


def test_the_integrated_basis_has_orthonormal_derivatives_and_clamped_ends():
    basis = integrated_basis(12, 2)
    curvatures = differentiate(basis, 2)
    np.testing.assert_allclose(curvatures / (np.arange(13) + 0.5) @ curvatures.T, np.eye(11), atol=1e-13)
    for functions in (basis[2:], differentiate(basis[2:])):
        np.testing.assert_allclose(legendre.legval([-1, 1], functions.T), 0, atol=1e-14)
