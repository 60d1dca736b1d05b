"""Simulated clouds whose true lines are known. The tests use them too."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special, stats

#: Of successive states, in a serially correlated cloud. GA400's rows have about the first.
DENSITY_CORRELATION, NOISE_CORRELATION = 0.93, 0.8
_SKEW_SHAPE = 6.0


def _s3(density: np.ndarray) -> np.ndarray:
    return 110 / (1 + (density / 28) ** 3.3) ** (2 / 3.3)


def _triangle(density: np.ndarray) -> np.ndarray:
    return np.minimum(105.0, 18 * (150 / density - 1))


def _rounded(density: np.ndarray) -> np.ndarray:
    """The triangle, with its corner rounded off over a few veh/km."""
    return (105.0**-15 + (18 * (150 / density - 1)) ** -15) ** (-1 / 15)


def _left_skewed(probability: np.ndarray) -> np.ndarray:
    """A mirrored gamma distribution with mean 0 and sd 1: slow outliers are common, and fast ones rare."""
    return (_SKEW_SHAPE - special.gammainccinv(_SKEW_SHAPE, probability)) / _SKEW_SHAPE**0.5


@dataclass(frozen=True)
class Cloud:
    """Speed is curve(k)·exp(σ(k)·z), with the widest σ at 35 veh/km. `noise` is the quantile function of z."""

    curve: Callable[[np.ndarray], np.ndarray]
    noise: Callable[[np.ndarray], np.ndarray] = special.ndtri

    def speed(self, density: np.ndarray, probability: np.ndarray | float) -> np.ndarray:
        spread = 0.03 + 0.12 * np.exp(-(((density - 35) / 20) ** 2))
        return self.curve(density) * np.exp(spread * self.noise(probability))

    def flow(self, density: np.ndarray, probability: float) -> np.ndarray:
        return density * self.speed(density, probability)

    def mean_flow(self, density: np.ndarray) -> np.ndarray:
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        return density * (self.speed(density[:, None], special.ndtr(nodes)) @ weights) / weights.sum()

    def states(self, count: int, seed: int, *, correlated: bool = False) -> pd.DataFrame:
        """Three in four densities are gamma distributed, and the others uniform from 18 to 80 veh/km."""
        rng, grid = np.random.default_rng(seed), np.linspace(0.5, 80, 2000)
        below = 0.75 * stats.gamma.cdf(grid, 5, scale=2.8) + 0.25 * stats.uniform.cdf(grid, 18, 62)
        first, second = (_uniforms(rng, count, each * correlated) for each in (DENSITY_CORRELATION, NOISE_CORRELATION))
        density = np.interp(first, below, grid)
        return pd.DataFrame({"density_veh_km": density, "speed_km_h": self.speed(density, second)})


def _uniforms(rng: np.random.Generator, count: int, correlation: float) -> np.ndarray:
    return special.ndtr(
        signal.lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], rng.normal(size=count + 200))[200:]
    )


CLOUDS = {
    "smooth": Cloud(_s3),
    "cornered": Cloud(_triangle),
    "rounded": Cloud(_rounded),
    "skewed": Cloud(_s3, _left_skewed),
}
