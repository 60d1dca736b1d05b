"""A curve and a population together: the perturbed equilibrium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdscatter.arguments import checked, numbers
from fdscatter.errors import InputError, expect, inside, suggest
from fdscatter.model.arrays import Array, Value
from fdscatter.model.conditions import CAPACITY_FACTORS
from fdscatter.model.curves.base import Curve
from fdscatter.model.curves.mixed import MixedCurve
from fdscatter.model.distributions import Distribution
from fdscatter.model.driver_class import DriverClass
from fdscatter.model.following import automated, human, three_phase  # noqa: F401 (their keys are traits)
from fdscatter.model.following.base import Following
from fdscatter.model.order import connected_leader_chances
from fdscatter.model.perception import Perception
from fdscatter.model.population import Population
from fdscatter.sections import CLASS_KEYS

PERCEPTION_ERROR, SPEED_DEVIATION = "perception_error", "speed_deviation"
LEADER_CONNECTED = "leader_connected"
BOUND_IT = " Its distribution reaches that far: bound it with low and high."
#: What is the free speed of a curve is the desired speed of a driver.
_PARAMETER_OF_TRAIT = {"desired_speed_km_h": "free_speed_km_h"}


@dataclass(frozen=True, kw_only=True)
class Drivers:
    """Some drivers. Each value, those in `curve` too, is one number for all or an array with one for each."""

    curve: Curve
    perception_error: Value
    speed_deviation: Value
    class_index: NDArray[np.intp] | int = 0
    #: Each trait that any class sets. It is missing for a driver whose class does not set it and whose curve lacks it.
    traits: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Model:
    """Drivers on a curve. At density k a driver perceives p = k + ε(k; λ) and drives v_e(p)·(1 + ω(p; ξ)).

    Args:
        curve: The classical speed–density curve v_e, from `fd.curves` or your own.
        population: The drivers. A trait that a class does not set takes the curve's value; λ and ξ are then 0.
        perception: How λ and ξ act over density, after Tang et al. (2011).
        conditions: Weather and lighting, such as `rain_dense` or `dark`, which scale every speed.

    Examples:
        >>> model = fd.Model(curve=fd.curves.Greenshields(), population=fd.Population(all={"speed_deviation": 1.0}))
        >>> model.speed([60.0], model.draw(1, np.random.default_rng(0))).round().tolist()  # 10 % above the curve's 50
        [55.0]
    """

    curve: Curve
    population: Population = field(default_factory=Population)
    perception: Perception = field(default_factory=Perception)
    conditions: str = "ideal"

    def __post_init__(self) -> None:
        expect("curve", self.curve, Curve)
        expect("population", self.population, Population)
        expect("perception", self.perception, Perception)
        if not isinstance(self.conditions, str) or self.conditions not in CAPACITY_FACTORS:
            raise InputError(f"got {self.conditions!r}. {suggest(self.conditions, CAPACITY_FACTORS)}", "conditions")
        for name, driver_class in self.classes.items():
            with inside(f"population.{name}"):
                self._check_names(driver_class)
                self._check_values(driver_class)

    @property
    def speed_factor(self) -> float:
        """What weather and lighting multiply every speed by."""
        return CAPACITY_FACTORS[self.conditions]

    @cached_property
    def classes(self) -> dict[str, DriverClass]:
        """The population's classes, each with its curve, and for a CACC with the chance of a connected leader."""
        classes = {name: self._completed(each) for name, each in self.population.classes.items()}
        chances = connected_leader_chances(list(classes.values()), list(self.population.shares.values()))
        for (name, each), chance in zip(classes.items(), chances, strict=True):
            if LEADER_CONNECTED in each.curve.parameters():
                if LEADER_CONNECTED in each.traits:
                    problem = "follows from the shares; set `connected` and `clustering` of the classes instead."
                    raise InputError(problem, f"population.{name}.{LEADER_CONNECTED}")
                trait = Distribution(distribution="bernoulli", parameters={"p": chance}) if 0 < chance < 1 else chance
                classes[name] = each.changed(traits=each.traits | {LEADER_CONNECTED: trait})
        return classes

    @property
    def present(self) -> dict[str, DriverClass]:
        """Those of `classes` whose share is above zero."""
        return {name: self.classes[name] for name in self.population.present}

    @cached_property
    def defaults(self) -> dict[str, Value]:
        """What can differ between drivers on the study's curve, with its value where a class does not set it."""
        return _defaults(self.curve)

    @cached_property
    def _draws(self) -> list[str]:
        """Those of `defaults` come first, and so are the same for any population on this curve."""
        further = {_parameter(name) for each in self.classes.values() for name in each.draws}
        further.update(LEADER_CONNECTED for each in self.classes.values() if LEADER_CONNECTED in each.traits)
        return [*self.defaults, *sorted(further - set(self.defaults))]

    @property
    def dimensions(self) -> int:
        """How many uniform numbers make a driver: one for the class, then one for each trait that can be random."""
        return 1 + len(self._draws)

    def dimension_of(self, trait: str) -> int:
        """The uniform number that decides a trait."""
        return 1 + self._draws.index(_parameter(trait))

    @checked
    def draw(self, count: int, rng: np.random.Generator) -> Drivers:
        """Independent random drivers."""
        return self.from_uniforms(rng.random((count, self.dimensions)))

    def class_index(self, uniforms: Array) -> NDArray[np.intp]:
        """The class of the driver that each row of uniform numbers makes."""
        ends = np.cumsum(list(self.population.shares.values()))
        return np.searchsorted(ends / ends[-1], np.minimum(uniforms[:, 0], 1 - 1e-16), side="right")

    def draws_of(self, driver_class: DriverClass, uniforms: Array) -> dict[str, Array]:
        """The uniform numbers from which a class makes its traits."""
        return {name: uniforms[:, self.dimension_of(name)] for name in driver_class.draws}

    def from_uniforms(self, uniforms: Array) -> Drivers:
        """A driver from each row of `dimensions` independent uniform numbers."""
        index = self.class_index(uniforms)
        classes = enumerate(self.classes.values())
        return self.joined(index, [each.values(self.draws_of(each, uniforms[index == i])) for i, each in classes])

    def joined(self, index: NDArray[np.intp], traits: Sequence[Mapping[str, Value]]) -> Drivers:
        """Drivers of these classes. `traits` has, for each class, the values of its drivers in their order."""
        curves = [each.curve for each in self.classes.values()]
        members = [np.flatnonzero(index == i) for i in range(len(curves))]
        values = {_parameter(trait): np.empty(len(index)) for own in traits for trait in own}
        for rows, curve, own in zip(members, curves, traits, strict=True):
            known = _defaults(curve) | {_parameter(trait): drawn for trait, drawn in own.items()}
            for name in values:
                values[name][rows] = known.get(name, np.nan)
        if all(curve is self.curve for curve in curves):
            return replace(self.with_traits(values), class_index=index)
        parts = tuple((rows, _with(curves[i], traits[i])) for i, rows in enumerate(members) if len(rows))
        return replace(self.with_traits(values, MixedCurve(parts=parts)), class_index=index)

    def with_traits(self, traits: Mapping[str, Value], curve: Curve | None = None) -> Drivers:
        """Drivers with just these traits, on the study's curve or on this one."""
        values = {_parameter(name): value for name, value in traits.items()}
        error, deviation = values.get(PERCEPTION_ERROR, 0.0), values.get(SPEED_DEVIATION, 0.0)
        own = _with(curve or self.curve, values)
        return Drivers(curve=own, perception_error=error, speed_deviation=deviation, traits=values)

    def extremes(self, driver_class: DriverClass) -> Drivers:
        """The drivers at the corners of the range of one of `classes`."""
        return self.with_traits(driver_class.corners, driver_class.curve)

    def trait_values(self, drivers: Drivers, trait: str) -> Value:
        """One trait of some drivers."""
        name = _parameter(trait)
        if name in drivers.traits:
            return drivers.traits[name]
        return getattr(drivers if name in (PERCEPTION_ERROR, SPEED_DEVIATION) else drivers.curve, name)

    def steady_traits(self, driver_class: DriverClass) -> list[str]:
        """The traits that one of `classes` can have and that decide its steady speed."""
        names = _defaults(driver_class.curve)
        return [*names, *(trait for trait, name in _PARAMETER_OF_TRAIT.items() if name in names)]

    def known_traits(self, driver_class: DriverClass) -> list[str]:
        """Those, and the keys of its car-following model, or else of any model that could drive on its curve."""
        own = driver_class.following
        models = [type(own)] if own else Following.models_of(driver_class.curve)
        return list(dict.fromkeys([*self.steady_traits(driver_class), *(key for m in models for key in m.traits())]))

    def replaced_parameters(self) -> dict[str, str]:
        """The curve's parameters that every class sets for itself, each with a config key that does act."""
        own = [
            {key: f"curve.{key}" for key in self.defaults if each.curve is not self.curve}
            | {_parameter(trait): trait for trait in each.traits}
            for each in self.present.values()
        ]
        replaced = (name for name in self.curve.parameters() if all(name in traits for traits in own))
        return {name: f"population.{next(iter(self.present))}.{own[0][name]}" for name in replaced}

    def highest_jam_density(self) -> float:
        """The density in veh/km at which the last driver has stopped; infinite if some never do."""
        return max(float(np.max(self.extremes(each).curve.max_density)) for each in self.classes.values())

    def speed(self, density: ArrayLike, drivers: Drivers) -> Array:
        """Steady speed in km/h. Densities of shape (m, 1) and n drivers give shape (m, n).

        If the drivers are all alike, the result has the shape of `density`.
        """
        expect("drivers", drivers, Drivers)
        perceived = self.perception.perceived_density(
            numbers("density", density), drivers.perception_error, drivers.curve.max_density
        )
        with np.errstate(divide="ignore", over="ignore"):
            steady = drivers.curve.formula(perceived)
        return self.perception.running_speed(steady, perceived, drivers.speed_deviation, self.speed_factor)

    def classical_speed(self, density: ArrayLike) -> Array:
        """The speed of the curve itself under these conditions, in km/h."""
        return self.curve.speed(density) * self.speed_factor

    def _completed(self, driver_class: DriverClass) -> DriverClass:
        curve = driver_class.curve
        if curve is None and driver_class.following is not None:
            curve = driver_class.following.default_curve()
            curve = self.curve if type(curve) is type(self.curve) else curve
        curve = curve or self.curve
        connected = LEADER_CONNECTED in curve.parameters() if driver_class.connected is None else driver_class.connected
        return driver_class.changed(curve=curve, connected=connected)

    def _check_names(self, driver_class: DriverClass) -> None:
        known = self.known_traits(driver_class)
        for trait in driver_class.traits:
            if trait not in known:
                raise InputError(
                    f"{type(driver_class.following or driver_class.curve).__name__} does not use this trait; set it to "
                    f"null, or take a population without it (population=tang). {suggest(trait, [*CLASS_KEYS, *known])}",
                    trait,
                )
            if _PARAMETER_OF_TRAIT.get(trait) in driver_class.traits:
                raise InputError(f"{_PARAMETER_OF_TRAIT[trait]} is the same trait; set one of the two.", trait)

    def _check_values(self, driver_class: DriverClass) -> None:
        """Try the drivers at the corners of the class's range, so that no impossible one is ever drawn."""
        try:
            slowest = np.min(self.extremes(driver_class).speed_deviation)
            if slowest * self.perception.deviation_size <= -1:
                limit = -1 / self.perception.deviation_size
                raise InputError(f"got {slowest:g}, but it must be above {limit:g}.", SPEED_DEVIATION)
        except InputError as error:
            trait = next((t for t in driver_class.traits if _PARAMETER_OF_TRAIT.get(t) == error.key), error.key)
            if trait in driver_class.columns:
                raise InputError(f"{error.problem} Take that row out.", f"table.{trait}") from None
            raise InputError(error.problem + BOUND_IT * (trait in driver_class.random_traits), trait) from None


def _parameter(trait: str) -> str:
    return _PARAMETER_OF_TRAIT.get(trait, trait)


def _defaults(curve: Curve) -> dict[str, Value]:
    return {PERCEPTION_ERROR: 0.0, SPEED_DEVIATION: 0.0, **{name: getattr(curve, name) for name in curve.parameters()}}


def _with(curve: Curve, traits: Mapping[str, Value]) -> Curve:
    """The curve with those of the traits that are its parameters."""
    own = curve.parameters()
    values = {_parameter(trait): value for trait, value in traits.items() if _parameter(trait) in own}
    return replace(curve, **values) if values else curve
