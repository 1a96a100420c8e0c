from numpy.testing import assert_allclose

from topomet import physics


def test_the_share_of_snow_falls_over_four_degrees_around_a_threshold_that_rises_with_height():
    assert_allclose(physics.snow_share([-0.4, 0.6, 1.6, 3.6], 2000), [1, 0.75, 0.5, 0], atol=1e-9)
    assert_allclose(physics.snow_share([0.5, 2.6, 3.5], [0, 3000, 6000]), 0.5)
    assert physics.snow_share(-1, 3000, threshold=-1) == 0.5
