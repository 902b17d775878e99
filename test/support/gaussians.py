import numpy as np


def random_covariances(rng, count, size):
    roots = rng.normal(size=(count, size, size))
    return roots @ roots.swapaxes(1, 2) / size + 0.05 * np.eye(size)
