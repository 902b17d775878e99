import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import predict, update

from test.support.gaussians import random_covariances
from trackflow_ros.filtering import kalman


def test_a_batch_with_a_time_step_for_each_row_equals_filterpy():
    rng = np.random.default_rng(0)
    states, positions, dts = rng.normal(size=(9, 4)), rng.normal(size=(9, 2)), rng.random(9)
    covariances, noises = random_covariances(rng, 9, 4), random_covariances(rng, 9, 2)
    batch = kalman.update(*kalman.predict(states, covariances, dts, 0.3), positions, noises)
    for row, dt in enumerate(dts):
        noise = Q_continuous_white_noise(2, dt, 0.3, block_size=2, order_by_dim=False)
        prior = predict(states[row], covariances[row], np.eye(4) + dt * np.eye(4, k=2), noise)
        state, covariance = update(*prior, positions[row], noises[row], np.eye(2, 4))
        np.testing.assert_allclose(batch[0][row], state, atol=1e-12)
        np.testing.assert_allclose(batch[1][row], covariance, atol=1e-12)


def test_an_empty_batch_stays_empty():
    prior = kalman.predict(np.zeros((0, 4)), np.zeros((0, 4, 4)), 0.1, 1.0)
    states, covariances = kalman.update(*prior, np.zeros((0, 2)), np.zeros((0, 2, 2)))
    assert (states.shape, covariances.shape) == ((0, 4), (0, 4, 4))


def test_a_vague_prior_leaves_the_measurement_noise():
    noises = 1e-4 * np.eye(2)[None]
    _, covariances = kalman.update(
        np.zeros((1, 4)), 1e14 * np.eye(4)[None], np.ones((1, 2)), noises
    )
    np.testing.assert_allclose(covariances[:, :2, :2], noises, atol=1e-9)
