"""Small made-up speed fields, in ft/s."""

import numpy as np


def waves(shape):
    """A constant and two plane waves: every Hankel matrix of it has rank 5 at most."""
    x, t = np.indices(shape)
    return 40 + 15 * np.sin(0.11 * x + 0.23 * t) + 8 * np.cos(0.31 * x + 0.52 * t + 1)


def rough(shape, seed=0):
    """Waves with smooth disturbances on them, so that no rank is enough."""
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=shape))
    k, w = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    bumps = np.fft.irfft2(noise / (0.03 + np.hypot(2 * k, w)), shape)
    return waves(shape) + 4 * bumps / bumps.std()


def sample(field, share, seed=0):
    """A share of the cells, with NaN in the others."""
    return np.where(np.random.default_rng(seed).random(field.shape) < share, field, np.nan)
