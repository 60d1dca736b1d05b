"""What a run studied, in words, from its stored config."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from fdscatter.report.content import value_text
from fdscatter.report.words import key_name, listed, trait_name
from fdscatter.sections import CLASS_KEYS, shows_its_curve
from fdscatter.units import unit_of

Tree = Mapping[str, Any]

_MODELS = {
    "LCM": "Ni's longitudinal control model (LCM)",
    "IDM": "the intelligent driver model (IDM)",
    "Gipps": "the safe driving rule after Gipps",
    "GippsWithMargin": "Gipps's model with its safety margin",
    "Pipes": "Pipes's driving rule",
    "OptimalVelocity": "the optimal velocity model",
    "ACC": "PATH's adaptive cruise control (ACC)",
    "CACC": "PATH's cooperative cruise control (CACC)",
    "KernerKlenov": "Kerner and Klenov's three-phase model",
}
_EQUATIONS = {"lwr": "The LWR model", "payne": "Payne's model", "speed_gradient": "The speed-gradient model"}
_BOTTLENECKS = {"zone": "a bottleneck", "lane_drop": "a lane drop", "on_ramp": "an on-ramp"}
_MOST_NAMED = 6
#: With a greater sd over its mean, the mean of a lognormal trait is far from a usual driver's.
_SKEWED = 0.5


def subject(config: Tree, swept: Mapping[str, Sequence[Any]]) -> tuple[str, ...]:
    """`config` is a job's. `swept` has each swept key's values; the rest is told of the first job."""
    sweep = [
        f"The sweep varies the {key_name(key)}: {_some(list(map(value_text, each)))}." for key, each in swept.items()
    ]
    sweep += ["What follows describes its first job."] * bool(swept)
    return (*([" ".join(sweep)] if swept else ()), *_places(config), *_models(config), *_classes(config))


def _some(names: Sequence[str]) -> str:
    return listed([*names[:_MOST_NAMED], *[f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)])


def _counted(count: int, name: str) -> str:
    return f"{count:,} {name}{'s' * (count != 1)}"


def _places(config: Tree) -> Iterator[str]:
    if files := config.get("data", {}).get("files"):
        yield f"The recorded traffic in {_some([PurePath(name).name for name in files])}."
    for source in config.get("sources", ()):
        own = config.get("continuum" if source in _EQUATIONS else source) or {}
        lanes, runs = _counted(own.get("lanes", 1), "lane"), f"with {_counted(own.get('replicates', 1), 'replicate')}"
        if source == "ring":
            size = f"{own['vehicles']} vehicles" if own.get("vehicles") else f"{own['length_km']:g} km"
            kind = "virtual detectors" if own.get("detectors") else f"cells of {own['cell_m']:g} m"
            yield f"Ring roads of {lanes} and {size}, {runs}. States come from {kind} over {own['window_s']:g} s."
        elif source == "road" or source in _EQUATIONS:
            road = f"{_EQUATIONS[source]} on a road" if source in _EQUATIONS else f"An open road of {lanes}"
            bottleneck = f"{_BOTTLENECKS[own.get('bottleneck', 'zone')]} at km {own['bottleneck_start_km']:g}"
            demand = f"Demand peaks at {max(own['demand_veh_h']):,.0f} veh/h in each lane."
            yield f"{road}, {own['length_km']:g} km long, with {bottleneck}; {runs.removeprefix('with ')}. {demand}"
        elif source == "equilibrium":
            yield f"The equilibrium: {config['samples']:,} steady states of single drivers, at all densities."
        elif source == "platoon":
            yield f"A platoon of {_counted(own['vehicles'], 'vehicle')} behind a leader whose speed is given."
        elif source == "fitted":
            yield _fit(config)
        elif text := _OTHERS.get(source):
            yield text


_OTHERS = {
    "discharge": "Standing queues on one lane, which are released and counted at the stop line.",
    "stability": "The linear string stability of steady flow at each density.",
    "sensitivity": "How much each of several settings moves the results (Sobol indices).",
    "budget": "A scatter budget, in which each cause is switched off in turn.",
}


def _fit(config: Tree) -> str:
    fit, model = config["fit"], _model(config["following"]) if "following" in config else _MODELS["IDM"]
    if fit.get("simulation"):
        start = "the drivers below" if "population" in config else f"cars and lorries on {model}"
        return f"A simulation was fitted to it, starting from {start}."
    if "population_curve" not in fit:  # a fit to trajectories has no use for that key
        return f"Each recorded driver was fitted with {model}."
    population = f", and so was a population of drivers in equilibrium on the curve {fit['population_curve']}"
    return f"Speed–density curves were fitted to it{population * fit.get('population', True)}."


def _kind(section: Tree) -> str:
    return str(section.get("_target_", "")).rpartition(".")[2]


def _model(following: Tree) -> str:
    return _MODELS.get(_kind(following), f"the model {_kind(following)}")


def _models(config: Tree) -> Iterator[str]:
    classes = config.get("population") or {"": {}}
    if not shows_its_curve(config):
        return
    values = listed([_trait(key, value) for key, value in config["curve"].items() if isinstance(value, int | float)])
    if "following" in config:
        yield f"Drivers follow {_model(config['following'])}, with {values}, unless their class says otherwise."
    else:
        yield f"The speed–density curve is {_kind(config['curve'])}, with {values}."
    if any(key not in CLASS_KEYS for each in classes.values() for key in each):
        yield "The classical curve has these values alone, without the traits of the classes."
    if config.get("conditions", "ideal") != "ideal":
        yield f"The conditions are: {config['conditions'].replace('_', ', ')}."


def _classes(config: Tree) -> Iterator[str]:
    classes = config.get("population") or {}
    rest = 1 - sum(each.get("share") or 0 for each in classes.values())
    for name, own in classes.items():
        # Where the body has a length of its own, `length_m` includes the gap.
        names = {"length_m": "spacing_at_a_standstill_m"} if own.get("vehicle_length_m") else {}
        told = [_trait(names.get(key, key), x) for key, x in own.items() if key not in CLASS_KEYS and x is not None]
        told = [_model(own["following"]), *told] if own.get("following") else told
        told += [f"{listed(list(map(trait_name, own['table'])))} from a table of drivers"] if own.get("table") else []
        share = rest if own.get("share") is None else own["share"]
        start = "All drivers" if len(classes) == 1 else f"The class “{name}”, {100 * share:.3g} % of the drivers"
        yield f"{start}: {'; '.join(told) or 'alike, with no traits of their own'}."
    if spread := config.get("spread"):
        yield f"The spread of the {trait_name(spread['trait'])} is multiplied by {spread['factor']:g} in each class."


def _trait(key: str, value: Any) -> str:
    unit = f" {unit_of(key)[1]}".rstrip()
    if not isinstance(value, Mapping):
        return f"{trait_name(key)} {value:.4g}{unit}"
    if value.get("mean") is not None and value.get("sd") is not None:
        size = f"mean {value['mean']:.3g}{unit}, sd {value['sd']:.2g}"
        if value.get("distribution") == "lognormal" and value["sd"] > _SKEWED * value["mean"]:
            size += f", median {value['mean'] / math.hypot(1, value['sd'] / value['mean']):.2g}"
    elif value.get("low") is not None and value.get("high") is not None:
        size = f"{value['low']:.4g} to {value['high']:.4g}{unit}"
    else:
        size = "random"
    drift = f", drifting over {value['drift_time_s']:.3g} s" if value.get("drift_time_s") else ""
    return f"{trait_name(key)} {size} ({value.get('distribution', 'uniform')}{drift})"
