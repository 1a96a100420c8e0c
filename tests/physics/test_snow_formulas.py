from numpy.testing import assert_allclose

from topomet import physics


def test_the_share_of_snow_falls_over_four_degrees_around_a_threshold_that_rises_with_height():
    assert_allclose(physics.snow_share([-0.4, 0.6, 1.6, 3.6], 2000), [1, 0.75, 0.5, 0], atol=1e-9)
    assert_allclose(physics.snow_share([0.5, 2.6, 3.5], [0, 3000, 6000]), 0.5)
    assert physics.snow_share(-1, 3000, threshold=-1) == 0.5


def test_catch_efficiency_follows_the_published_curves():
    """At -5 °C and 5 m/s: exp(-0.3925 · 2.710) and exp(-0.174 · 3.2044), worked by hand."""
    assert_allclose(physics.catch_efficiency(-5, 5, "unshielded"), 0.345, atol=0.001)
    assert_allclose(physics.catch_efficiency(-5, 5, "single_alter"), 0.573, atol=0.001)
    calm, warm, gale, storm = physics.catch_efficiency(
        [-5, 20, -5, -5], [0, 5, 7.2, 30], "unshielded"
    )
    assert calm == warm == 1 and gale == storm
