"""Reading the config file, with errors that name the file, the key and the fix."""

import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mdtd.base.errors import InputError
from mdtd.base.text import read_text, suggest
from mdtd.config.model import Config

MAX_MEBIBYTES = 4
_LISTS_OF_TABLES = ("area", "interface", "interface.key", "isis.key", "redistribute")

Location = tuple[int | str, ...]


def load_config(path: Path) -> Config:
    try:
        data = tomllib.loads(read_text(path, MAX_MEBIBYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    try:
        return Config.model_validate(data, context=path.parent)
    except ValidationError as error:
        faults = [_describe(each) for each in error.errors()]
    if isinstance(data.get("area"), dict):  # a single [area] has no number
        faults = [each.replace("area[1]", "area", 1) for each in faults]
    raise InputError(*(f"{path}: {each}" for each in faults))


def _describe(error: ErrorDetails) -> str:
    location = error["loc"]
    table = ".".join(part for part in location if isinstance(part, str))
    match error["type"]:
        case "extra_forbidden":
            fix = f"unknown key; {_nearest_key(location)}"
        case "missing":
            fix = "is missing; add it"
        case "value_error":
            fix = str(error["ctx"]["error"])
        case "list_type" if table in _LISTS_OF_TABLES:
            fix = f"must be a list of tables; start each with [[{table}]]"
        case "list_type":
            fix = f"must be a valid list, in square brackets, not {error['input']!r:.60}"
        case "model_type":
            fix = "must be a table of keys and values"
        case "timezone_aware" | "datetime_type":
            fix = "must be a time with a zone and no quotes, such as 2030-01-31T00:00:00Z"
        case _:
            fix = error["msg"].replace("Input should", "must").replace("String should", "must")
            if "key" not in location:  # nothing under a key is echoed: it may be the secret
                fix += f", not {error['input']!r:.60}"
    return f"{key_path(location)}: {fix}" if location else fix


def key_path(location: Location) -> str:
    """Such as `interface[2].cost`, counting from 1 as people do."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    """With their types, by the names that they have in the file."""
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _nearest_key(location: Location) -> str:
    model: Any = Config
    for part in location[:-1]:
        model = model if isinstance(part, int) else keys_of(model)[part]
        while get_args(model):  # of a list, or of a table that is optional or has a short form
            model = get_args(model)[0]
    key = str(location[-1])
    if key in keys_of(Config):
        return "it belongs at the top of the file, before the first [table]"
    return suggest(key, keys_of(model))
