"""Check users' settings against a model, and say plainly what is wrong."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from systems.errors import InputError, unknown_name

Model = TypeVar("Model", bound=BaseModel)


def split_names(names: Any) -> Any:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",")]
    return names if isinstance(names, Iterable) else [names]


def split_pairs(pairs: Any) -> Any:
    """The mapping that a text such as "a=1,b=2" gives."""
    if not isinstance(pairs, str):
        return pairs
    parts = [pair.rpartition("=") for pair in split_names(pairs)]
    if not all(name and value for name, _, value in parts):
        raise ValueError("it should be pairs of name=value, with commas between them")
    return {name.strip(): value.strip() for name, _, value in parts}


def checked(model: type[Model], values: Mapping[str, Any], kind: str = "setting") -> Model:
    """The model built from a user's values, or an InputError about the first one that is wrong."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as failure:
        errors = failure.errors()
    # A setting that may be a number or a list fails as both; the complaint about the type says least.
    error = min(errors, key=lambda each: (each["loc"][:1] != errors[0]["loc"][:1], each["type"].endswith("_type")))
    name = str(error["loc"][0]) if error["loc"] else "the settings"
    if error["type"] == "extra_forbidden":
        raise InputError(unknown_name(kind, name, model.model_fields))
    if error["type"] == "missing":
        raise InputError(f"the {kind} {name!r} is missing.")
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].split("'")[1::2]
        raise InputError(unknown_name(name, str(error["input"]), choices))
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    raise InputError(f"{name} cannot be {error['input']!r}: {cause}.")
