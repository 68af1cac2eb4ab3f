"""The model file format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import tomli_w

from trophic.arguments import finite, interval
from trophic.datafiles import check_keys, locate, read_toml
from trophic.errors import ModelError
from trophic.names import require

FORMAT = 1
_TABLES = ("equations", "definitions", "parameters", "diffusion", "start", "sets")
_ENTRIES = ("value", "meaning", "origin", "range", "reason")
_NO_EQUATIONS = 'no equations; add a line [equations], and below it lines like x = "r*x*(1 - x)"'


@dataclass(frozen=True)
class ParameterSet:
    """Values that replace a model's defaults, and where they came from."""

    parameters: Mapping[str, float]
    origin: str = ""


@dataclass(frozen=True)
class About:
    """What a model file says beside the mathematics.

    Attributes:
        title: The model's name in words.
        meanings, origins: What each parameter is, and where its value came from.
        sets: Named parameter sets, for `Model.with_set`.
        ranges, reasons: The values that each parameter might plausibly take, and why.
    """

    title: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)
    sets: Mapping[str, ParameterSet] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)


def read_model(source: str | PathLike[str]) -> dict[str, Any]:
    """The arguments of `Model` that the file holds."""
    path = locate(source, "models", ModelError)
    content = read_toml(path, ModelError)
    try:
        return _arguments(content)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def model_text(arguments: Mapping[str, Any]) -> str:
    """The file from which `read_model` gives these arguments."""
    about: About = arguments["about"]
    details = {
        "meaning": about.meanings,
        "origin": about.origins,
        "range": about.ranges,
        "reason": about.reasons,
    }
    parameters = {}
    for name, value in arguments["parameters"].items():
        described = {key: table[name] for key, table in details.items() if name in table}
        parameters[name] = {"value": value, **described}
    # TOML puts plain values before tables, and the order of the parameters must survive.
    if all(len(entry) == 1 for entry in parameters.values()):
        parameters = arguments["parameters"]
    sets = {
        name: {
            "origin": chosen.origin,
            "parameters": {k: v for k, v in chosen.parameters.items() if k in parameters},
        }
        for name, chosen in about.sets.items()
    }
    tables = {**arguments, "parameters": parameters, "sets": sets}
    content = {"format": FORMAT, "title": about.title, "signed": arguments["signed"]}
    content |= {name: tables[name] for name in _TABLES}
    return tomli_w.dumps({key: entry for key, entry in content.items() if entry})


def _arguments(content: dict[str, Any]) -> dict[str, Any]:
    if content.get("format", FORMAT) != FORMAT:
        raise ModelError(f"format {content['format']!r} needs a newer release; this reads {FORMAT}")
    if "equations" not in content and not any(isinstance(v, dict) for v in content.values()):
        raise ModelError(_NO_EQUATIONS)
    check_keys(content, (*_TABLES, "signed", "title", "format"), "top level", ModelError)
    tables = {name: _table(content, name) for name in _TABLES}
    for name, table in tables.items():
        if name != "sets" and isinstance(table.get("signed"), list):
            raise ModelError(f"signed = […] stands under [{name}]; move it above the first table")
    if not tables["equations"]:
        raise ModelError(_NO_EQUATIONS)
    entries = {
        name: entry if isinstance(entry, dict) else {"value": entry}
        for name, entry in tables["parameters"].items()
    }
    for name, entry in entries.items():
        check_keys(entry, _ENTRIES, f"parameter {name}", ModelError)

    def texts(key: str) -> dict[str, str]:
        return {name: str(entry[key]) for name, entry in entries.items() if key in entry}

    about = About(
        title=str(content.get("title", "")),
        meanings=texts("meaning"),
        origins=texts("origin"),
        sets={k: _parameter_set(k, table, entries) for k, table in tables.pop("sets").items()},
        ranges={
            name: interval(entry["range"], f"the range of {name}", ModelError)
            for name, entry in entries.items()
            if "range" in entry
        },
        reasons=texts("reason"),
    )
    values = {k: _number(entry.get("value"), f"parameter {k}") for k, entry in entries.items()}
    start = {k: _number(value, f"{k} in [start]") for k, value in tables["start"].items()}
    signed = content.get("signed", ())
    return tables | {"parameters": values, "start": start, "signed": signed, "about": about}


def _table(content: dict[str, Any], name: str) -> dict[str, Any]:
    table = content.get(name, {})
    if not isinstance(table, dict):
        raise ModelError(f"{name} must be a table: write [{name}] above its lines")
    return table


def _parameter_set(name: str, table: Any, known: Mapping[str, Any]) -> ParameterSet:
    check_keys(table, ("origin", "parameters"), f"set {name!r}", ModelError)
    values = {
        require(key, known, f"parameter of set {name!r}:"): _number(value, f"{key} in {name!r}")
        for key, value in _table(table, "parameters").items()
    }
    return ParameterSet(values, str(table.get("origin", "")))


def _number(value: Any, what: str) -> float:
    if value is None:
        raise ModelError(f"{what} has no value; add one, as {{ value = 1.5 }}")
    if isinstance(value, str):
        try:
            value = float(value.replace("−", "-"))
        except ValueError:
            raise ModelError(
                f"{what} is {value!r:.40}: write a number with a decimal point, "
                "or move a formula to [definitions]"
            ) from None
    return finite(value, what, ModelError)
