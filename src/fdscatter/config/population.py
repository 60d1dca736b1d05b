"""A config's population, with what it names in files read into it. So a stored run needs those files no more."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdscatter.config.tree import Tree
from fdscatter.errors import InputError, inside, suggest
from fdscatter.model.curves import Curve
from fdscatter.model.driver_class import TABLE
from fdscatter.model.population import Population
from fdscatter.model.traffic import LEADER_CONNECTED, Model

_OPTIONS = ("encoding", "sheet", "decimal_mark")


def read_population(section: Tree, curve: Curve) -> tuple[Population, list[str]]:
    """Also gives what the user should be told."""
    _refuse_misspelt(section)
    classes, warnings = {}, list[str]()
    for name, given in section.items():
        with inside(f"population.{name}"):
            classes[name] = _with_files(name, given, curve, warnings) if isinstance(given, Mapping) else given
    with inside("population"):
        population = Population(**classes)
    caveats = (f"Of the class {name}: {each.caveat}" for name, each in population.present.items() if each.caveat)
    return population, [*warnings, *caveats]


def _with_files(name: str, given: Mapping[str, Any], curve: Curve, warnings: list[str]) -> Tree:
    own = dict(given)
    for key, value in given.items():
        with inside(key):
            if key == TABLE and (isinstance(value, str) or (isinstance(value, Mapping) and "file" in value)):
                traits = _known_traits(given, curve)
                own[key] = _table({"file": value} if isinstance(value, str) else dict(value), traits, name, warnings)
            elif isinstance(value, Mapping) and value.get("file") is not None:
                rest = dict(value)
                column = str(rest.pop("column", key))
                values = _read(rest, [column], f"population.{name}.{key}", all_needed=True)[0][column]
                own[key] = rest | {"values": values}
    return own


def _known_traits(given: Mapping[str, Any], curve: Curve) -> list[str]:
    bare = Model(curve=curve, population=Population(all={key: given.get(key) for key in ("following", "curve")}))
    return [trait for trait in bare.known_traits(bare.classes["all"]) if trait != LEADER_CONNECTED]


def _table(given: Tree, traits: list[str], name: str, warnings: list[str]) -> dict[str, list[float]]:
    chosen = given.pop("columns", None)
    chosen = [chosen] if isinstance(chosen, str) else chosen
    columns, others = _read(given, chosen or traits[::-1], f"population.{name}.table", all_needed=bool(chosen))
    for key in given:
        raise InputError(f"unknown key. {suggest(key, ['file', 'columns', *_OPTIONS])}", str(key))
    if others and not chosen:
        warnings.append(
            f"population.{name}.table: the columns {', '.join(others)} are no traits, and were left out. The traits "
            f"read are {', '.join(columns)}; list them in table.columns to say that this is meant."
        )
    return columns


def _read(
    given: Tree, wanted: list[str], section: str, *, all_needed: bool
) -> tuple[dict[str, list[float]], list[str]]:
    """Takes the file and its options out of `given`."""
    from fdscatter.readers.drivers import FileOptions, read_columns

    options = FileOptions(**{key: str(value) for key in _OPTIONS if (value := given.pop(key, None)) is not None})
    if options.decimal_mark not in (None, "point", "comma"):
        raise InputError(f"got {options.decimal_mark!r}. Choose from: point, comma.", "decimal_mark")
    path = Path(str(given.pop("file"))).expanduser()
    return read_columns(path, list(map(str, wanted)), options, section, all_needed=all_needed)


def _refuse_misspelt(classes: Mapping[str, Any]) -> None:
    """In a config file, a misspelt class would quietly be a further one."""
    usual = [name for name in ("aggressive", "conservative") if name in classes]
    for name in classes:
        near = difflib.get_close_matches(name.lower(), usual, n=1, cutoff=0.85)
        if near and near[0] not in name:
            problem = f"did you mean {near[0]}? If this is a further class, give it a more distinct name."
            raise InputError(problem, f"population.{name}")
