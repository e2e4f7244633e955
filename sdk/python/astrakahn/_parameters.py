"""The parameters of a box, as in `grep[pattern="x"]`, are its keyword-only arguments."""

import functools
import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from ._declaration import Declaration
from ._refusal import Refusal, reason_for


def bind(box: Declaration, given: dict[str, Any]) -> Callable[..., Any]:
    """The box's function with its parameters filled in. Raises `Refusal` for bad ones."""
    known = box.parameters
    for name in given:
        if name not in known and not box.takes_any_parameter:
            if not known:
                raise Refusal(f"it takes no parameters, but was given `{name}`")
            raise Refusal(f"it has no parameter `{name}`; it takes `{'`, `'.join(known)}`")
    for name, parameter in known.items():
        if name not in given and parameter.default is parameter.empty:
            raise Refusal(f"it needs the parameter `{name}`")
    arguments = {name: _argument(box, name, value) for name, value in given.items()}
    return functools.partial(box.function, **arguments) if arguments else box.function


def _argument(box: Declaration, name: str, value: Any) -> Any:
    if name in box.prepare:
        try:
            return box.prepare[name](value)
        except BaseException as error:
            raise Refusal(f"bad parameter `{name}`: {reason_for(error)}") from None
    if name not in box.parameters:
        return value
    annotation = box.parameters[name].annotation
    if isinstance(annotation, str):
        # A name that only the type checker imports leaves the parameter unchecked.
        with suppress(Exception):
            annotation = eval(annotation, inspect.unwrap(box.function).__globals__)
    if not _fits(value, annotation):
        wanted = inspect.formatannotation(annotation)
        shown = json.dumps(value, ensure_ascii=False)
        raise Refusal(f"bad parameter `{name}`: expected {wanted}, found {shown}")
    return value


def _fits(value: object, annotation: object) -> bool:
    """Whether a value has a type. Any value has a type that is not one of JSON's."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _fits(value, arguments[0])
    if origin in (Union, UnionType):
        return any(_fits(value, choice) for choice in arguments)
    if origin is Literal:
        return any(type(value) is type(choice) and value == choice for choice in arguments)
    if origin is list and arguments:
        return isinstance(value, list) and all(_fits(item, arguments[0]) for item in value)
    if origin is dict and arguments:
        return isinstance(value, dict) and all(_fits(v, arguments[-1]) for v in value.values())
    if annotation is float:
        return type(value) in (int, float)
    if annotation in (bool, int, str, list, dict, NoneType):
        return type(value) is annotation
    return True
