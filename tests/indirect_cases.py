"""Small back-calculation problems whose answers can be had another way."""

import numpy as np

from metromodel import Indirect

TIMES = np.linspace(0.5, 4, 8)
WIGGLE = np.array([0.4, -0.7, 0.1, 0.8, -0.5, -0.2, 0.6, -0.3])


def line(y, x=None, target=lambda z, t: z[1], **options):
    """Intercept and slope, for which a linearisation is exact."""
    x = np.arange(len(y), dtype=float) if x is None else np.asarray(x, dtype=float)
    return Indirect(lambda z, t: z[0] + z[1] * x, target, y, [0, 0], **options)


def decay_curve(z, t):
    """An amplitude and a rate, over a known background."""
    return z[0] * np.exp(-z[1] * TIMES) + t[0]


def remaining(z, t):
    return z[0] * np.exp(-6 * z[1])


def decay_readings(noise):
    return decay_curve([5, 0.6], [0.3]) + noise * WIGGLE


def decay(noise=0.01, forward=decay_curve, target=remaining, **options):
    return Indirect(forward, target, decay_readings(noise), [3, 1], [0.3], **options)


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, *arguments):
        self.calls += 1
        return self.function(*arguments)
