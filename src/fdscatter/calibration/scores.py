"""How well quantiles of speed predict the held-out rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from fdscatter import columns as c
from fdscatter.calibration.least_squares import Bins, CurveProblem
from fdscatter.calibration.pinball import PROBABILITIES, pinball_loss
from fdscatter.calibration.sample import Sample
from fdscatter.intervals import block_mean, block_share
from fdscatter.measures.budget.shares import density_ranges
from fdscatter.model.arrays import Array
from fdscatter.model.curves import S3
from fdscatter.randomness import stream
from fdscatter.results import Estimate, Result, summary_table

POPULATION, BASELINE = "population", "baseline"
_LOSS = ["loss_km_h", "loss_low_km_h", "loss_high_km_h"]
_COVERAGE = ["coverage", "coverage_low", "coverage_high"]
_NOMINAL = PROBABILITIES[-1] - PROBABILITIES[0]
_POOR_COVERAGE = 0.1  # this far from nominal


def baseline_quantiles(training: Sample, density: Array, seed: int) -> Array:
    """The least-squares S3 curve with Gaussian noise of one size at all densities."""
    problem, bins = CurveProblem(S3()), Bins.of(training.density, training.speed, np.ones(len(training.speed)))
    curve = problem.curve(problem.search(bins, stream(seed, "fit starts")))
    noise = np.sqrt(np.mean(np.square(training.speed - curve.speed(training.density))))
    return curve.speed(density)[:, None] + noise * scipy.special.ndtri(PROBABILITIES)


def score(sample: Sample, quantiles: Array, edges: Sequence[float], seed: int) -> Result:
    """`fit_scores` and summary rows, from the quantiles predicted for each held-out row."""
    test = sample.test
    predictions = {POPULATION: quantiles, BASELINE: baseline_quantiles(sample.training, test.density, seed)}
    losses = {model: pinball_loss(test.speed, each) for model, each in predictions.items()}
    rows = []
    for model, each in predictions.items():
        inside = (each[:, 0] <= test.speed) & (test.speed <= each[:, -1])
        for labels, within in density_ranges(test.density, edges):
            row = {"model": model, **labels, c.COUNT: int(within.sum())}
            rows.append(row | _range_scores(losses[model][within], inside[within], test.block[within]))
    table = pd.DataFrame(rows)
    ours, theirs = (table[table["model"] == model] for model in predictions)
    gain = block_mean("held_out_gain_over_baseline", losses[BASELINE] - losses[POPULATION], test.block, "km/h")
    estimates = [
        _overall("held_out_loss", ours[_LOSS], "km/h"),
        _overall("held_out_loss_of_baseline", theirs[_LOSS], "km/h"),
        gain,
        _overall("held_out_coverage", 100 * ours[_COVERAGE], "%"),
    ]
    return Result({"fit_scores": table, "summary": summary_table(estimates)}, _warnings(ours, gain.value))


def _overall(metric: str, scores: pd.DataFrame, unit: str) -> Estimate:
    value, low, high = scores.iloc[0]
    return Estimate(metric, value, low, high, unit)


def _range_scores(loss: Array, inside: NDArray[np.bool_], block: NDArray[np.intp]) -> dict[str, float | str]:
    if not len(loss):
        return {**dict.fromkeys(_LOSS + _COVERAGE, np.nan), c.NOTE: "no held-out rows"}
    losses, shares = (
        (x.value, x.low, x.high) for x in (block_mean("", loss, block, ""), block_share("", inside, block))
    )
    values = [*np.maximum(losses, 0), *np.divide(shares, 100)]
    note = "all rows are in one block" if np.isnan(values[1]) else ""
    return {**dict(zip(_LOSS + _COVERAGE, values, strict=True)), c.NOTE: note}


def _warnings(ours: pd.DataFrame, gain: float) -> tuple[str, ...]:
    poor = ours[(ours["coverage_high"] < _NOMINAL) & (ours["coverage"] < _NOMINAL - _POOR_COVERAGE)]
    warnings = [
        f"The fitted 90 % band holds only {coverage:.0%} of the held-out rows in the density range “{name}”."
        for name, coverage in zip(poor["density_range"], poor["coverage"], strict=True)
    ]
    if gain < 0:
        warnings.append("On held-out blocks the fitted population is worse than one S3 curve with constant noise.")
    return tuple(warnings)
