"""Pydantic's findings as messages for the user."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis.core.errors import InputError

S = TypeVar("S", bound=BaseModel)
Keys = tuple[Any, ...]
_SHOWN = 5


class BadKey(InputError):
    """A fault in the value at `keys`, found where the file of settings is not known."""

    keys: Keys = ()


@contextmanager
def blaming(*keys: Any) -> Iterator[None]:
    """Attach these keys to an InputError that names no file or key."""
    try:
        yield
    except InputError as error:
        if error.file is not None or isinstance(error, BadKey):
            raise
        blamed = BadKey(error.cause, place=place_of(keys), remedy=error.remedy)
        blamed.keys = keys
        raise blamed from None


def place_of(keys: Keys, line: int | None = None) -> str | None:
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    parts = [f"line {line}" if line else "", path and f"`{path.lstrip('.')}`"]
    return ", ".join(filter(None, parts)) or None


def suggest(word: object, known: Iterable[str], *, otherwise: str | None = None) -> str:
    """The nearest of `known` as a question. If none is near, `otherwise` or a list of them all."""
    names = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold()[:200], list(names), n=1)
    if close:
        return f"Did you mean `{names[close[0]]}`?"
    return otherwise or f"Choose from: {listed(names.values(), 40)}"


def one_of(known: Iterable[str], name: str, cause: str) -> str:
    """``name``, or an InputError that reads ``cause 'name'`` and suggests a known one."""
    if name not in known:
        raise InputError(f"{cause} {name!r}", remedy=suggest(name, known))
    return name


def listed(items: Iterable[object], most: int = 6) -> str:
    shown = [str(item)[:60] for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def validate(
    cls: type[S],
    values: Any,
    *,
    file: str | PathLike[str] | None = None,
    line_of: Callable[[Keys], int | None] = lambda keys: None,
) -> S:
    """`cls` made from `values`, or an InputError that names each bad key."""
    try:
        return cls.model_validate(values)
    except ValidationError as failure:
        faults = _faults(failure, values)
    errors = []
    for keys, fault in list(faults.items())[:_SHOWN]:
        cause, remedy = _explain(cls, keys, fault)
        place = place_of(keys, line_of(keys))
        errors.append(InputError(cause, file=file, place=place, remedy=remedy))
    first, *others = errors
    if others:
        first.remedy = "\n".join([f"{(first.remedy or '').rstrip('.')}", *map(str, others)])
    raise first


def validate_at(cls: type[S], values: Any) -> S:
    """`cls` made from `values`, or a BadKey on the first bad one, for a caller to place."""
    try:
        return cls.model_validate(values)
    except ValidationError as failure:
        keys, fault = next(iter(_faults(failure, values).items()))
    cause, remedy = _explain(cls, keys, fault)
    with blaming(*keys):
        raise InputError(cause, remedy=remedy)


def validate_keywords(
    cls: type[S], options: dict[str, Any], subject: str, *, also: Iterable[str] = ()
) -> S:
    """`cls` made from a call's keywords, or an InputError on the first bad option of `subject`.

    `also` names the call's other keywords, which are suggested for a misspelt one too.
    """
    try:
        return cls.model_validate(options)
    except ValidationError as failure:
        keys, fault = next(iter(_faults(failure, options).items()))
    if fault["type"] == "extra_forbidden" and len(keys) == 1:
        known = [*also, *sorted(cls.model_fields)]
        raise InputError(f"{subject} has no option {keys[0]!r}", remedy=suggest(keys[0], known))
    cause, remedy = _explain(cls, keys, fault)
    raise InputError(f"option {keys[0]!r} of {subject}: {cause}" if keys else cause, remedy=remedy)


def _faults(failure: ValidationError, values: Any) -> dict[Keys, ErrorDetails]:
    """One fault for each bad key, unknown keys first."""
    found = [(_keys(error, values), error) for error in failure.errors()]
    # Each member of a union complains. The one that got furthest, or past the type, was meant.
    found.sort(key=lambda item: (item[1]["type"] != "extra_forbidden", _wrong_type(item[1])))
    faults: dict[Keys, ErrorDetails] = {}
    for keys, error in found:
        if not any(other[: len(keys)] == keys and other != keys for other, _ in found):
            faults.setdefault(keys, error)
    return faults


def _wrong_type(error: ErrorDetails) -> bool:
    is_word = error["type"] == "int_parsing" and str(error["input"]).isalpha()
    return is_word or error["type"].endswith("_type")


def _keys(error: ErrorDetails, values: Any) -> Keys:
    """The error's place without the names that pydantic gives to members of unions."""
    keys = []
    for key in error["loc"]:
        in_list = isinstance(values, list | tuple) and isinstance(key, int) and key < len(values)
        if in_list or (isinstance(values, dict) and key in values):
            keys.append(key)
            values = values[key]
    if error["type"] == "missing" and isinstance(values, dict):
        keys.append(error["loc"][-1])
    return tuple(keys)


def _explain(cls: type[BaseModel], keys: Keys, error: ErrorDetails) -> tuple[str, str | None]:
    kind, given = error["type"], error["input"]
    shown = "an empty value" if given is None else f"{given!r:.60}"
    if kind == "extra_forbidden":
        known = [name for model in _models_at(cls, keys[:-1]) for name in model.model_fields]
        return "unknown key", suggest(keys[-1], known) if known else "Remove it"
    if kind == "missing" and isinstance(given, dict):
        return "this key is required", f"Add it, as in `{keys[-1]}: ...`"
    if kind == "tuple_type" and any(map(_is_list, _annotations_at(cls, keys))):
        example = f"{given:.60}" if isinstance(given, str) else "first, second, ..."
        return f"a list is needed, not {shown}", f"Write it as [{example}]"
    if kind in ("int_parsing", "int_from_float"):
        return f"{shown} is not a whole number", "Write digits alone, with commas between numbers"
    if kind == "missing" or kind == "tuple_type":
        return f"a pair is needed, not {shown}", "Write it as [first, last]"
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").split(", ")
        return f"{shown} is not allowed", suggest(given, (c.strip("'") for c in choices))
    if kind in ("model_type", "dict_type"):
        models = _models_at(cls, keys) if kind == "model_type" else []
        required = (k for m in models for k, field in m.model_fields.items() if field.is_required())
        key = next(required, "key")
        return f"keys and values are needed, not {shown}", f"Write `{key}: value`, with the space"
    if kind == "value_error":
        return str(error["ctx"]["error"]), None
    message = error["msg"].replace("Input should", "it should")
    remedy = "Put it in quotes" if kind == "string_type" and given is not None else None
    return f"{shown} is not allowed: {message[:1].lower()}{message[1:]}", remedy


def _annotations_at(cls: type[BaseModel], keys: Keys) -> list[Any]:
    fields = (model.model_fields.get(keys[-1]) for model in _models_at(cls, keys[:-1]))
    return [field.annotation for field in fields if field]


def _is_list(annotation: Any) -> bool:
    """A tuple of any length, as against a pair."""
    return annotation is ... or any(map(_is_list, get_args(annotation)))


def _models_at(cls: type[BaseModel], keys: Keys) -> list[type[BaseModel]]:
    """The classes that can stand at `keys`. Keys of dictionaries and lists are passed over."""
    models = [cls]
    for key in keys:
        fields = [model.model_fields[key] for model in models if key in model.model_fields]
        models = [m for field in fields for m in _models_in(field.annotation)] or models
    return models


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
