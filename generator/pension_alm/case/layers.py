"""Layers: the defaults, a case file and each override, as plain TOML tables not yet checked.

A case is its layers merged in order, each over those before it.
"""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.shipped import MODELS
from pension_alm.case.economy.section import CURVES, read_economy, replaces
from pension_alm.case.schema import FORMAT_VERSION
from pension_alm.text.files import MEGABYTE, decode, read_bytes

Layer = dict[str, Any]

MAX_CASE_BYTES = 2 * MEGABYTE
_MAX_DEPTH = 12
_TOML_SLIPS = (
    (r"[\u00a0\u202f]", "It holds a no-break space. Type the spaces again."),
    (r"[\u2018\u2019\u201c\u201d]", 'It holds curly quotes. Use straight ones: "text".'),
    (r'=\s*"[^"]*\\', "Write a path with forward slashes."),
    (r"=\s*-?[\d.]+\s*%", "A share is a fraction: write 0.03 for 3%."),
    (r"=\s*-?\d+[ ,.]\d", "Write a number like 1234567.5 or 1_234_567.5."),
)
"""Common faults in a line of TOML: how each looks, and its remedy."""


@cache
def default_layer() -> Layer:
    """The paper's case. It is shared, so it must not be changed in place."""
    return _read_toml(MODELS / "case.toml")


def file_layer(path: Path) -> Layer:
    """A case file, with its paths made absolute and the files that it names read in."""
    layer = _read_toml(path)
    if not any(layer.values()):
        raise InputError(
            f"{path} is empty: it states no key. To solve the paper's company, name no case file; "
            "to start a case, run `pension-alm init DIR`."
        )
    return _with_files(layer, path.absolute().parent)


def override_layer(key: str, value: object) -> Layer:
    """One dotted key and its value. Paths are relative to the working folder."""
    if not re.search("[\"'=]", key):  # A name such as Long bonds needs no quotes here.
        key = re.sub(r"[^.\s][^.]*(?<!\s)", r"'\g<0>'", key)
    # Let TOML split the key into nested tables, and then put the value in place of the 0.
    layer = _parse(f"{key} = 0", f"The key '{key}'")
    table = layer
    while len(table) == 1 and isinstance(inner := next(iter(table.values())), dict):
        table = inner
    if list(table.values()) != [0]:
        raise InputError(f"'{key}' is not one key. Write it like tree.seed.")
    table[next(iter(table))] = plain_value(value)
    return _with_files(layer, Path.cwd())


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """KEY=VALUE texts as a mapping. The value is TOML, but a bare word needs no quotes."""
    parsed: dict[str, object] = {}
    for setting in settings:
        key, value = _split_setting(setting)
        parsed.pop(key, None)  # A repeated key takes effect in its last place.
        try:
            document = _parse(f"value = {value}", f"The value in '{setting}'")
        except InputError:
            if value[0] in "[{\"'":
                raise
            document = {"value": value}
        if len(document) != 1:
            raise InputError(f"'{setting}' holds more than one value.")
        parsed[key] = document["value"]
    return parsed


def _split_setting(setting: str) -> tuple[str, str]:
    """At the first = that is not in quotes."""
    quote = ""
    for position, char in enumerate(setting):
        if char == quote or (not quote and char in "\"'"):
            quote = "" if quote else char
        elif char == "=" and not quote:
            key, value = setting[:position].strip(), setting[position + 1 :].strip()
            if key and value:
                return key, value
            break
    raise InputError(f"'{setting}' is not KEY=VALUE. For example: tree.branching=[10,5,5]")


def merge(base: Layer, layer: Layer) -> Layer:
    """`layer` over `base`. A list replaces a list; a table over a list edits entries by name."""
    result = dict(base)
    for key, value in layer.items():
        old = base.get(key)
        if key == "economy" and replaces(old, value, papers=is_papers_economy(old)):
            # Today's curves hold whichever model moves them.
            curves = {k: v for k, v in table_in(base, key).items() if k in CURVES}
            result[key] = curves | value if isinstance(value, dict) else value
        elif isinstance(value, dict) and isinstance(old, dict):
            result[key] = merge(old, value)
        elif (
            isinstance(value, dict)
            and key in ("assets", "groups", "stresses")
            and isinstance(old, list)
        ):
            result[key] = _edit_by_name(old, value, key)
        else:
            result[key] = value
    return result


def is_papers_economy(economy: object) -> bool:
    """Whether the table is the paper's economy, even from other markets, and not another fit."""
    papers = default_layer()["economy"]["covariance"]
    return isinstance(economy, dict) and economy.get("covariance") == papers


def merged(defaults: Layer, layers: Sequence[Layer]) -> Layer:
    """The layers merged, but for the stresses, whose defaults wait for the economy's tables."""
    rest = ({key: value for key, value in x.items() if key != "stresses"} for x in layers)
    return reduce(merge, rest, defaults)


def table_in(layer: object, key: str) -> Layer:
    """A table of the layer. One that is absent or malformed is empty: the schema refuses it."""
    table = layer.get(key) if isinstance(layer, dict) else None
    return table if isinstance(table, dict) else {}


def states(layers: Sequence[Layer], section: str, key: str) -> bool:
    """Whether any layer gives this key."""
    return any(key in table_in(layer, section) for layer in layers)


def _edit_by_name(entries: list[Any], edits: Layer, key: str) -> list[Any]:
    names = [str(entry.get("name")) if isinstance(entry, dict) else "" for entry in entries]
    edited = list(entries)
    for name, edit in edits.items():
        if name not in names or not isinstance(edit, dict):
            raise InputError(
                f"{key}.{name}: there is no such entry to change.{did_you_mean(name, names)} "
                f"The entries are {', '.join(names)}. To state a list of your own, use [[{key}]]."
            )
        position = names.index(name)
        edited[position] = merge(edited[position], edit)
    return edited


def _read_toml(path: Path) -> Layer:
    layer = _parse(decode(read_bytes(path, limit=MAX_CASE_BYTES), str(path)), str(path))
    version = layer.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade pension-alm."
        )
    return layer


def _parse(text: str, name: str) -> Layer:
    try:
        return plain_value(tomllib.loads(text))
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_show_line(text, error)}") from error
    except RecursionError as error:
        raise InputError(f"{name} is nested too deeply.") from error


def _show_line(text: str, error: ValueError) -> str:
    """The line that a TOML error names, and the usual causes that are hard to see."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hint = next((f"\n{remedy}" for sign, remedy in _TOML_SLIPS if re.search(sign, line)), "")
    shown = "".join(char if char.isprintable() else " " for char in line[:120])
    return f"\n    {shown}{hint}"


def plain_value(value: Any, depth: int = 0) -> Any:
    """A copy in TOML's own types, from the tuples, arrays and paths that Python callers pass."""
    if depth > _MAX_DEPTH:
        raise InputError(f"A value of the case is nested more than {_MAX_DEPTH} deep.")
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_value(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(item, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def _with_files(layer: Layer, folder: Path) -> Layer:
    """Make the layer's paths absolute, and read in the tables of economy and solvency rule."""
    section = partial(table_in, layer)

    def locate(value: object, key: str) -> Path:
        if not isinstance(value, str) or not value or "\0" in value:
            raise InputError(f"{key} must be a path in quotes, not {value!r}.")
        return folder / value.replace("\\", "/")

    for name, key in (("tree", "file"), ("model", "file"), ("model", "template")):
        if key in section(name):
            section(name)[key] = locate(section(name)[key], f"{name}.{key}")
    model, economy, liabilities = section("model"), section("economy"), section("liabilities")
    if "data" in model:
        files = model["data"] if isinstance(model["data"], list) else [model["data"]]
        model["data"] = [locate(file, "model.data") for file in files]
    for name in CURVES:
        if "file" in (curve := table_in(economy, name)):  # It is read once the date is known.
            curve["file"] = locate(curve["file"], f"economy.{name}.file")
    if economy:
        layer["economy"] = read_economy(economy, locate, _read_toml, default_layer()["economy"])
    if "projection" in liabilities:  # It is read last, since that takes keys of other layers.
        liabilities["projection"] = locate(liabilities["projection"], "liabilities.projection")
    solvency = section("solvency")
    if isinstance(solvency.get("risk_classes"), str):
        from pension_alm.case.risk_classes import read_risk_classes

        path, other = locate(solvency.pop("risk_classes"), "solvency.risk_classes"), None
        if isinstance(solvency.get("correlations"), str):
            other = locate(solvency.pop("correlations"), "solvency.correlations")
        layer["solvency"] = read_risk_classes(path, other) | solvency
    return layer
