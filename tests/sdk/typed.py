"""Checks JSON against the TypedDicts in which the OpenAI and Anthropic SDKs describe requests.

pydantic can read those too, but it checks an `Iterable` only when it is consumed and skips unknown
keys, so most of a request would pass unseen.
"""

import collections.abc
import functools
import types
from typing import Annotated, Any, Literal, NotRequired, Required, Union, get_args, get_origin

from typing_extensions import get_type_hints, is_typeddict


@functools.cache
def _fields(typed_dict: Any) -> dict[str, Any]:
    return get_type_hints(typed_dict, include_extras=True)


def _is_required(kind: Any) -> bool:
    origin = get_origin(kind)
    return origin is Required or (origin is Annotated and _is_required(get_args(kind)[0]))


def _dict_problems(value: dict[str, Any], kind: Any, path: str) -> list[str]:
    fields = _fields(kind)
    found = [f"{path}.{key} is missing" for key in fields if _is_required(fields[key]) and key not in value]
    for key, item in value.items():
        if key in fields:
            found += problems(item, fields[key], f"{path}.{key}")
        elif not hasattr(kind, "__extra_items__") or kind.__extra_items__ is not object:
            found.append(f"{path}.{key} is not a field of {kind.__name__}")
    return found


def problems(value: Any, kind: Any, path: str = "$") -> list[str]:
    """Each way in which `value` is not a `kind`."""
    origin, arguments = get_origin(kind), get_args(kind)
    if hasattr(kind, "__value__"):
        return problems(value, kind.__value__, path)
    if origin in (Required, NotRequired, Annotated):
        return problems(value, arguments[0], path)
    if origin in (Union, types.UnionType):
        attempts = [problems(value, variant, path) for variant in arguments]
        # The variant that got furthest explains a failure best.
        return min(
            attempts, key=lambda found: min((-each.index(" ") for each in found), default=-9999) + 3 * len(found)
        )
    if is_typeddict(kind) and isinstance(value, dict):
        return _dict_problems(value, kind, path)
    if origin is dict and isinstance(value, dict):
        return [each for key, item in value.items() for each in problems(item, arguments[1], f"{path}.{key}")]
    if isinstance(value, list) and (
        origin in (list, collections.abc.Iterable, collections.abc.Sequence)
        or getattr(origin, "__name__", "") == "SequenceNotStr"
    ):
        return [each for at, item in enumerate(value) for each in problems(item, arguments[0], f"{path}[{at}]")]
    fits = (
        kind in (object, Any)
        or (origin is Literal and value in arguments)
        or type(value) is kind
        or (kind is float and type(value) is int)
    )
    return [] if fits else [f"{path} is not {getattr(kind, '__name__', kind)}: {value!r:.60}"]
