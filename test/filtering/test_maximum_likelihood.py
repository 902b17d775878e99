import numpy as np
import pytest

from test.support.groups import sample_groups
from trackflow_ros.filtering import GroupModel
from trackflow_ros.filtering.episodes import group_episodes
from trackflow_ros.filtering.expectation import log_likelihood
from trackflow_ros.filtering.maximum_likelihood import em_step, learn, learn_joint


@pytest.mark.parametrize("alpha", [0.0, 0.6, 1.0])
def test_the_parameters_of_the_generative_process_are_recovered(alpha):
    sample = sample_groups(groups=30, size=4, steps=50, alpha=alpha, w=2, noise=0.5, missing=0.1)
    model = learn(sample.observations, sample.groups)
    assert 0 <= model.alpha(1) <= 1
    assert model.alpha(1) == pytest.approx(alpha, abs=0.05)
    assert model.member_noise == pytest.approx(1, rel=0.15)
    assert alpha == 0 or model.group_noise == pytest.approx(2, rel=0.2)


def test_em_alone_raises_the_likelihood_at_every_step_and_finds_alpha():
    sample = sample_groups(groups=10, size=4, steps=50, alpha=0.4, noise=0.3)
    episodes, model = group_episodes(sample.observations, sample.groups), GroupModel(1, 3, 3, 1)
    likelihoods = []
    for _ in range(40):
        likelihoods.append(log_likelihood(episodes, model))
        model = em_step(episodes, model)
    assert (np.diff(likelihoods) > -1e-3).all()
    assert model.alpha(1) == pytest.approx(0.4, abs=0.05)


def test_one_false_group_does_not_loosen_the_coupling_of_the_true_ones():
    sample = sample_groups(groups=22, size=2, steps=40, alpha=0.7, noise=0.5)
    ids = sample.observations.ids
    swapped = np.select([ids == 1, ids == 3], [2, 1], sample.groups)
    assert learn(sample.observations, swapped).alpha(1) == pytest.approx(0.7, abs=0.1)


def test_lone_objects_get_a_noise_of_their_own_and_share_none():
    sample = sample_groups(groups=10, size=4, steps=50, alpha=0, q=3)
    assert learn(sample.observations, 0 * sample.groups).lone_noise == pytest.approx(3, rel=0.15)
    joint = learn_joint(sample.observations, sample.groups)
    assert joint.group_noise < 0.1 * joint.member_noise
