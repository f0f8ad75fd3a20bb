"""Linear prediction, plain and perceptual. Arrays have one column for each frame."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio


class Predictor(NamedTuple):
    """The all-pole filter 1 / (1 + Σ a_i z^-i)."""

    coefficients: Array  # [order, frames]
    reflections: Array  # [order, frames]
    error: Array  # [frames]


def durbin(r: Array) -> Predictor:
    """The predictor for the autocorrelations `r` [order + 1, frames]. Silence gives a flat filter."""
    a, k, error = np.zeros_like(r[1:]), np.zeros_like(r[1:]), r[0].copy()
    for i in range(len(a)):
        # Only rounding takes a reflection past 1.
        k[i] = ratio(r[i + 1] + np.einsum("jt,jt->t", a[:i], r[i:0:-1]), error).clip(-1, 1)
        error *= 1 - k[i] ** 2
        a[:i] -= k[i] * a[:i][::-1]
        a[i] = -k[i]
    return Predictor(a, k, error)


def cepstra(a: Array, count: int) -> Array:
    """c_n = −a_n − Σ (n − i) / n · a_i c_{n−i}, for n from 1 to `count`."""
    scaled = np.zeros((count, a.shape[1]))  # n c_n
    for n in range(1, count + 1):
        terms = min(n - 1, len(a))
        scaled[n - 1] = -np.einsum("it,it->t", a[:terms], scaled[: n - 1][::-1][:terms])
        if n <= len(a):
            scaled[n - 1] -= n * a[n - 1]
    return scaled / np.arange(1, count + 1)[:, None]


def equal_loudness(hertz: Array) -> Array:
    squared = hertz**2
    return (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)


def autocorrelation_basis(order: int, channels: int) -> Array:
    """[order + 1, channels]: the inverse DFT of an even spectrum whose end points repeat the end channels."""
    points = np.arange(channels + 2)
    cosines = np.cos(np.pi * np.outer(np.arange(order + 1), points) / (channels + 1))
    basis = 2 * cosines[:, 1:-1]
    basis[:, [0, -1]] += cosines[:, [0, -1]]
    return basis / (2 * (channels + 1))
