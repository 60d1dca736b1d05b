"""A class of drivers: their share, their traits and how these go together."""

import copy
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import scipy

from fdscatter.errors import InputError, inside, suggest
from fdscatter.model.arrays import Array, Value
from fdscatter.model.curves import Curve
from fdscatter.model.distributions import Distribution
from fdscatter.model.following.base import Following
from fdscatter.targets import build, section_of

Trait = float | Distribution
#: Among a class's `draws`, the one that picks a row of its table.
TABLE = "table"
MOST_ROWS = 20_000


@dataclass(frozen=True, init=False)
class DriverClass:
    """Drivers of one kind.

    Args:
        share: Their share of all drivers, from 0 to 1. A class without one takes the rest.
        correlation: `{trait: {other_trait: r}}`, where r is the correlation of a Gaussian copula. Of traits that
            drift, it is that of the drivers' lasting values.
        following: The class's own car-following model, which brings its curve; by default the study's.
        curve: The class's own curve; by default the study's.
        connected: Whether a CACC can follow these vehicles closely; by default only if they have CACC themselves.
        clustering: From 0, a random order, to 1, all in one platoon. The class comes in groups of 1/(1 − clustering)
            vehicles on average, which are in random order.
        caveat: What every study with these drivers should warn of, such as where they were measured.
        table: Measured drivers, as a DataFrame or a mapping with a column for each trait. A driver is one whole row.
        **traits: Each a number, a `Distribution` or its keys as a mapping. The traits are `perception_error` (λ) and
            `speed_deviation` (ξ), which have no unit, `desired_speed_km_h`, the parameters of the curve, such as
            `reaction_time_s`, `length_m` and `aggressiveness` (γ in s²/m), and those of the car-following model, such
            as `acceleration_m_s2` and `politeness`.

    Examples:
        >>> bold = fd.DriverClass(share=0.3, perception_error=fd.Distribution(low=-1, high=0), length_m=5)
        >>> list(bold.random_traits)
        ['perception_error']
    """

    share: float | None
    traits: dict[str, Trait]
    correlation: dict[str, dict[str, float]]
    following: Following | None
    curve: Any
    connected: bool | None
    clustering: float
    caveat: str
    #: The traits that are columns of the table. Each is an empirical distribution, with its values in the rows' order.
    columns: tuple[str, ...]

    def __init__(
        self,
        *,
        share: float | None = None,
        correlation: Mapping[str, Any] | None = None,
        following: Following | Mapping[str, Any] | None = None,
        curve: Curve | Mapping[str, Any] | None = None,
        connected: bool | None = None,
        clustering: float | None = 0.0,
        caveat: str | None = None,
        table: Any = None,
        **traits: Any,
    ) -> None:
        for key, value in {"share": share, "clustering": clustering}.items():
            if value is not None and not 0 <= _number(value, key) <= 1:
                raise InputError(f"got {value:g}, but it must lie from 0 to 1.", key)
        if not isinstance(connected, bool | None):
            raise InputError(f"got {connected!r}, but it must be true or false.", "connected")
        if not isinstance(caveat, str | None):
            raise InputError(f"got {caveat!r}, but it must be a text.", "caveat")
        own, columns = {k: _trait(k, v) for k, v in traits.items() if v is not None}, _columns(table)
        for name in own.keys() & columns.keys():
            raise InputError("is a column of the class's table too; leave it out of one of the two.", name)
        models = {"following": _built("following", following, Following), "curve": _built("curve", curve, Curve)}
        vars(self).update(models, share=share, traits=own | columns, columns=tuple(columns))
        vars(self).update(connected=connected, clustering=float(clustering or 0), caveat=caveat or "")
        vars(self).update(correlation=self._pairs(correlation or {}))
        self._mixing(lasting=True)

    def changed(self, **fields: Any) -> Self:
        """A copy with other values of these fields, which are not checked."""
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    @property
    def random_traits(self) -> dict[str, Distribution]:
        return {name: trait for name, trait in self.traits.items() if isinstance(trait, Distribution)}

    @property
    def drifting(self) -> dict[str, Distribution]:
        """The traits that drift within a driver."""
        return {name: trait for name, trait in self.random_traits.items() if trait.drifting_share}

    @property
    def draws(self) -> list[str]:
        """What takes one uniform number each: the random traits, but the columns of a table together."""
        return [name for name in self.random_traits if name not in self.columns] + [TABLE] * bool(self.columns)

    @property
    def table(self) -> dict[str, Array]:
        return {name: np.array(self.random_traits[name].values) for name in self.columns}

    @property
    def corners(self) -> dict[str, Value]:
        """The traits of the drivers at the corners of the class's range; with a table, of each of its rows."""
        reach = {name: each.reach for name, each in self.random_traits.items() if name not in self.columns}
        ends, table = np.array(list(itertools.product(*reach.values()))), self.table
        rows = max(map(len, table.values()), default=1)
        columns = {name: np.repeat(values, len(ends)) for name, values in table.items()}
        return self.traits | dict(zip(reach, np.tile(ends.T, rows), strict=True)) | columns

    def rows(self, uniforms: Array) -> dict[str, Value]:
        """The rows of the table that these uniform numbers pick."""
        table = self.table.items()
        return {name: each[np.minimum(uniforms * len(each), len(each) - 1).astype(int)] for name, each in table}

    def values(self, uniforms: Mapping[str, Array], drifts: Mapping[str, Array] | None = None) -> dict[str, Value]:
        """Each trait's values, from independent uniform numbers for each of `draws`.

        With `drifts`, standard normal numbers for each trait that drifts, the uniform numbers decide only what lasts.
        Either way the traits have the same joint distribution.
        """
        names, mixing = self._mixing(lasting=drifts is not None)
        if names:
            normals = _scores([uniforms[name] for name in names])
            uniforms = {**uniforms, **dict(zip(names, scipy.special.ndtr(mixing @ normals), strict=True))}
        values = self.traits | (self.rows(uniforms[TABLE]) if self.columns else {})
        for name, each in self.random_traits.items():
            if drifts is not None and (share := each.drifting_share):
                score = math.sqrt(1 - share) * _scores(uniforms[name]) + math.sqrt(share) * drifts[name]
                values[name] = each.quantile(scipy.special.ndtr(score))
            elif name not in self.columns:
                values[name] = each.quantile(uniforms[name])
        return values

    def to_config(self) -> dict[str, Any]:
        random = {name: each.model_dump(mode="json", exclude_none=True) for name, each in self.random_traits.items()}
        optional = {
            "correlation": self.correlation,
            "following": self.following and section_of(self.following),
            "curve": self.curve and section_of(self.curve),
            "clustering": self.clustering,
            "caveat": self.caveat,
            TABLE: {name: values.tolist() for name, values in self.table.items()},
        }
        return {
            "share": self.share,
            **{name: each for name, each in (self.traits | random).items() if name not in self.columns},
            **{key: value for key, value in optional.items() if value},
            **({} if self.connected is None else {"connected": self.connected}),
        }

    def _pairs(self, given: Any) -> dict[str, dict[str, float]]:
        if not isinstance(given, Mapping) or not all(isinstance(row, Mapping) for row in given.values()):
            raise InputError("write it as {trait: {other_trait: 0.5}}.", "correlation")
        pairs: dict[str, dict[str, float]] = {}
        for first, row in given.items():
            for second, value in row.items():
                key = f"correlation.{first}.{second}"
                for name in (first, second):
                    if name not in self.random_traits:
                        remedy = suggest(name, self.random_traits)
                        raise InputError(f"{name} is not a random trait of this class. {remedy}", key)
                    if name in self.columns:
                        raise InputError(f"{name} is a column of the table, which has its own correlations.", key)
                    if self.random_traits[name].drifting_share == 1:
                        raise InputError(f"{name} has no lasting value to correlate; give it a drift_share.", key)
                if first == second or first in pairs.get(second, {}):
                    raise InputError("give each pair of different traits once.", key)
                if not -1 < _number(value, key) < 1:
                    raise InputError(f"got {value:g}, but it must lie strictly between -1 and 1.", key)
                pairs.setdefault(first, {})[second] = float(value)
        return pairs

    def _mixing(self, *, lasting: bool) -> tuple[list[str], Array]:
        """The correlated traits and the Cholesky factor of their correlation matrix, which drift dilutes."""
        names = sorted({*self.correlation, *(name for row in self.correlation.values() for name in row)})
        kept = [1.0 if lasting else 1 - self.random_traits[name].drifting_share for name in names]
        matrix = np.eye(len(names))
        for first, row in self.correlation.items():
            for second, value in row.items():
                i, j = names.index(first), names.index(second)
                matrix[i, j] = matrix[j, i] = value * math.sqrt(kept[i] * kept[j])
        try:
            return names, np.linalg.cholesky(matrix).astype(float)
        except np.linalg.LinAlgError:
            raise InputError("these values contradict each other; move them towards 0.", "correlation") from None


def _scores(uniforms: Any) -> Array:
    return scipy.special.ndtri(np.clip(uniforms, 1e-16, 1 - 1e-16))


def _number(value: Any, key: str) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise InputError(f"got {value!r}, but it must be a finite number, without quotes.", key)
    return float(value)


def _trait(name: str, value: Any) -> Trait:
    if isinstance(value, Distribution):
        return value
    if not isinstance(value, Mapping):
        if isinstance(value, str):
            remedy = f"give a number, or choose the kind with {name}.distribution={value}"
            raise InputError(f"got the text {value!r}; {remedy}.", name)
        return _number(value, name)
    try:
        return Distribution(**{str(key): item for key, item in value.items()})
    except InputError as error:
        raise error.under(name) from None


def _columns(table: Any) -> dict[str, Trait]:
    if table is None:
        return {}
    if not hasattr(table, "items") or not all(np.ndim(values) == 1 for _, values in table.items()):
        raise InputError("give a DataFrame, or a list of values for each trait.", TABLE)
    lengths = {len(values) for _, values in table.items()}
    if len(lengths) != 1 or not 0 < max(lengths) <= MOST_ROWS:
        raise InputError(f"needs columns of one length, from 1 to {MOST_ROWS:,} rows.", TABLE)
    with inside(TABLE):
        return {str(name): _trait(str(name), {"values": list(values)}) for name, values in table.items()}


def _built(key: str, given: Any, base: type) -> Any:
    if given is None or isinstance(given, base):
        return given
    if not isinstance(given, Mapping) or "_target_" not in given:
        remedy = f"name one first, as in {key}=idm; in Python give an instance of {base.__name__}"
        raise InputError(f"got {given!r}, which is no {key}; {remedy}.", key)
    with inside(key):
        return build(given, base)[0]
