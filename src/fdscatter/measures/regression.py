"""A smooth curve through noisy points, whose smoothness the points choose.

It is Gaussian-process regression (Rasmussen and Williams 2006), averaged over kernels and amplitudes by their
restricted likelihood. One corner or jump can be added, which is averaged over its places likewise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from fdscatter.measures.profile import Array

Indices = NDArray[np.intp]
Kernel = Callable[[Array], Array]


def _matern(length: float, distance: Array) -> Array:
    scaled = np.abs(distance) * (5**0.5 / length)
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def _gaussian(length: float, distance: Array) -> Array:
    return np.exp(-0.5 * np.minimum(np.abs(distance) / length, 30.0) ** 2)


#: Matérn's 5/2 kernel for curves with sharp bends, and the Gaussian one for those without. Lengths are in units of x.
_KERNELS: tuple[Kernel, ...] = (
    *(partial(_matern, length) for length in (0.2, 0.6, 2.0)),
    *(partial(_gaussian, length) for length in (0.35, 0.5, 0.7, 1.1)),
)
#: Variances of the process, as multiples of the points' own variance.
_AMPLITUDES = np.array([0.0, *10.0 ** np.arange(-1.5, 3.1, 0.375)])
#: Before the points are seen, no wiggle at all is this many times as likely as any one of the other amplitudes.
_ODDS_OF_NONE = 30.0
#: The noise of a frequency is estimated together with so many on each side, as there may be few blocks.
_NEIGHBOURS = 4
#: Points are rough where they miss their neighbours by this many times their variance, which chance seldom does.
_NUGGET_RATIO, _FEWEST_FOR_NUGGET = 4.0, 20


@dataclass(frozen=True)
class Points:
    """`variance` is what y would have with independent states."""

    x: Array
    y: Array
    variance: Array


@dataclass(frozen=True)
class Breaks:
    """Shapes of which the curve may have one, a column for each: at the points, and where the curve is wanted.

    Each is scaled to its expected size. `chance` is that of having any, before the points are seen.
    """

    at_points: Array
    at_wanted: Array
    chance: Array


class Regression:
    """The curve through points, at `wanted`. Without any wiggle it is a polynomial of this `degree`."""

    def __init__(self, points: Points, wanted: Array, *, degree: int = 0, breaks: Breaks | None = None) -> None:
        self._y, self._nugget, degree = points.y, _nugget(points), min(degree, len(points.x) - 1)
        if self._nugget is not None:
            points = replace(points, variance=points.variance + self._nugget)
        self._trend = trend = _Trend(points, wanted, degree)
        breaks = breaks or Breaks(np.empty((len(points.x), 0)), np.empty((len(wanted), 0)), np.empty(0))
        self._spectra = [
            _Spectrum(points, wanted, trend, kernel, breaks) for kernel in _KERNELS if trend.contrasts.size
        ]

    def curves(self, errors: Array, rng: np.random.Generator, prior_scale: float = 1.0) -> Array:
        """The curve; and below it, for each row of `errors`, a curve that could as well be the true one.

        A row of `errors` is a resample's y less that of the points. The curves differ by it, by the choice of
        smoothness, and by what smoothing may have removed. The last two are multiplied by `prior_scale`.
        """
        resamples = len(errors)
        if self._nugget is not None:
            errors = errors + np.sqrt(self._nugget) * rng.standard_normal((len(self._y), resamples)).T
        curves = np.vstack([self._y, self._y + errors]) @ self._trend.hat.T
        if not self._spectra:
            return curves
        models = [_Process(spectrum, errors) for spectrum in self._spectra]
        kernel, amplitude, shape = _choose(np.array([model.log_likelihood for model in models]), resamples)
        normals = rng.standard_normal((self._trend.contrasts.shape[1], resamples)).T
        fits, noise, removed = np.zeros((3, *curves[1:].shape))
        for index in np.unique(kernel):
            rows = np.flatnonzero(kernel == index)
            found = models[index].curves(rows, amplitude[rows], shape[rows], normals[rows])
            fits[rows], noise[rows], removed[rows] = found
        mean = fits.mean(axis=0)
        curves[1:] += noise + prior_scale * (fits - mean + removed)
        return curves + mean


def _choose(log_likelihood: Array, resamples: int) -> tuple[Indices, Indices, Indices]:
    """A kernel, amplitude and shape for each resample, as often as they are likely.

    Each is chosen by an even sequence of its own, so that two like clouds give one resample like models.
    """
    chance, number = np.exp(log_likelihood - log_likelihood.max()), np.arange(resamples) + 0.5

    def pick(chances: Array, step: float) -> Indices:
        below = np.cumsum(chances, axis=0)
        return np.sum(below < number * step % 1 * below[-1], axis=0)

    shape = pick(chance.sum(axis=(0, 1))[:, None], 1 / resamples)
    kernel = pick(chance[:, :, shape].sum(axis=1), 2**0.5)
    return kernel, pick(chance[kernel, :, shape].T, 3**0.5), shape


def _nugget(points: Points) -> Array | None:
    """A further variance where points jump about far more than their own allows; None if they are too few to tell.

    Simulations do this: a steady demand piles states up at a single density. No smooth line should follow it.
    """
    x, count = points.x, len(points.x)
    if count < _FEWEST_FOR_NUGGET:
        return None
    # The fourth divided difference of five neighbours, which is blind to any cubic.
    around = np.clip(np.arange(count) - 2, 0, count - 5)[:, None] + np.arange(5)
    weights = 1 / np.prod(x[around][:, :, None] - x[around][:, None, :] + np.eye(5), axis=2)
    squares = np.sum(weights * points.y[around], axis=1) ** 2
    expected = np.sum(weights**2 * points.variance[around], axis=1)
    norm = np.sum(weights**2, axis=1)
    window = np.ones(5)
    excess = np.convolve((squares - _NUGGET_RATIO * expected) / norm, window / 5, mode="same")
    return np.maximum(excess, 0.0)


class _Trend:
    """The weighted least-squares polynomial. `contrasts` spans the standardised values that it leaves unexplained."""

    def __init__(self, points: Points, wanted: Array, degree: int) -> None:
        root = points.variance**-0.5
        own, there = (np.vander(x - points.x.mean(), degree + 1) for x in (points.x, wanted))
        self.hat = there @ np.linalg.pinv(own * root[:, None]) * root
        self.contrasts = root[:, None] * np.linalg.qr(own * root[:, None], mode="complete")[0][:, degree + 1 :]


class _Spectrum:
    """The points in the basis in which the process of one kernel is diagonal: from slow frequencies to fast ones."""

    def __init__(self, points: Points, wanted: Array, trend: _Trend, kernel: Kernel, breaks: Breaks) -> None:
        self._distances, self._kernel, self.hat, self.breaks = (wanted[:, None], points.x), kernel, trend.hat, breaks
        self._covariance = kernel(points.x[:, None] - points.x)
        values, vectors = np.linalg.eigh(trend.contrasts.T @ self._covariance @ trend.contrasts)
        self.strength = np.maximum(values[::-1], 1e-14 * values[-1])
        basis = trend.contrasts @ vectors[:, ::-1]
        self.basis = basis = basis * np.where(basis[0] < 0, -1.0, 1.0)
        self.y, self.amplitudes = points.y @ basis, _AMPLITUDES * (points.y.var() + points.variance.min())
        self.shapes = np.vstack([np.zeros(len(self.y)), breaks.at_points.T @ basis])  # the first is no break

    @cached_property
    def waves(self) -> Array:
        """Each frequency where the curve is wanted."""
        return (self._kernel(np.subtract(*self._distances)) - self.hat @ self._covariance) @ self.basis


class _Process:
    """The process of one kernel, given the resamples' errors."""

    def __init__(self, spectrum: _Spectrum, errors: Array) -> None:
        self._spectrum, self._errors = spectrum, errors @ spectrum.basis
        y, shapes, chance = spectrum.y, spectrum.shapes, spectrum.breaks.chance
        # Serial correlation makes some frequencies noisier than independent states would.
        window = np.ones(2 * _NEIGHBOURS + 1)
        total, count = (np.convolve(x, window)[_NEIGHBOURS:-_NEIGHBOURS] for x in (self._errors.var(axis=0), y * 0 + 1))
        self._precision = 1 / (spectrum.amplitudes[:, None] * spectrum.strength + np.maximum(total / count, 1.0))
        self._information = 1 + self._precision @ shapes.T**2
        explained = ((self._precision * y) @ shapes.T) ** 2 / self._information
        plain = np.sum(np.log(self._precision) - self._precision * y**2, axis=1, keepdims=True)
        prior = np.log(np.append(1 - chance.sum(), chance))
        #: By amplitude and shape.
        self.log_likelihood = (plain + explained - np.log(self._information)) / 2 + prior
        self.log_likelihood[0] += np.log(_ODDS_OF_NONE)

    def curves(
        self, resamples: Indices, amplitude: Indices, shape: Indices, normals: Array
    ) -> tuple[Array, Array, Array]:
        """For each resample's model: its fit, its fit of the resample's errors, and a wiggle that it misses."""
        own, column = self._spectrum, np.maximum(shape - 1, 0)
        bends = (own.breaks.at_wanted[:, column] - own.hat @ own.breaks.at_points[:, column]).T if shape.any() else 0.0
        size, precision, shapes = own.amplitudes[amplitude, None], self._precision[amplitude], own.shapes[shape]

        def fit(values: Array, less: Array | float = 0.0) -> Array:
            bend = (
                np.sum(precision * values * shapes, axis=1, keepdims=True) / self._information[amplitude, shape, None]
            )
            return (size * precision * (values - bend * shapes) - less) @ own.waves.T + bend * bends

        wiggle = np.sqrt(size * own.strength) * normals
        return fit(own.y), fit(self._errors[resamples]), -fit(wiggle, less=wiggle / own.strength)
