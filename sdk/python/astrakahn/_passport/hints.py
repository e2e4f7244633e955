"""Evaluates annotations one at a time, so that one that cannot be leaves the rest known."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, ForwardRef, cast, get_args, get_origin

UNRESOLVED = object()

# An alias, or a string, may stand for itself.
_MOST_LAYERS = 32
_QUALIFIERS = ("Required", "NotRequired", "ReadOnly")


def annotations_of(owner: object) -> Mapping[str, object]:
    if sys.version_info >= (3, 14):
        from annotationlib import Format, get_annotations

        # They are evaluated only now, and a box that never looks at them works all the same.
        with suppress(Exception):
            return get_annotations(owner, format=Format.FORWARDREF)
        return {}
    return getattr(owner, "__annotations__", {})


def names_around(owner: object) -> dict[str, Any]:
    """The names that the annotations of a function, class or alias can use."""
    module = sys.modules.get(getattr(owner, "__module__", ""))
    names = getattr(owner, "__globals__", None) or getattr(module, "__dict__", {})
    return {**names, **{each.__name__: each for each in getattr(owner, "__type_params__", ())}}


def resolved(hint: object, names: dict[str, Any]) -> object:
    """The type that a hint stands for, with no quotes, alias or `Annotated` around it."""
    try:
        for _ in range(_MOST_LAYERS):
            if isinstance(hint, ForwardRef):
                hint = _evaluated(hint, names)
            elif isinstance(hint, str):
                hint = eval(hint, names)
            elif get_origin(hint) is Annotated:
                hint = get_args(hint)[0]
            elif type(hint).__name__ == "TypeAliasType":
                hint, names = cast(Any, hint).__value__, names_around(hint)
            else:
                return hint
    except Exception:
        # The name may be one that only a type checker imports.
        return UNRESOLVED
    return UNRESOLVED


def _evaluated(reference: ForwardRef, names: dict[str, Any]) -> object:
    # An inherited field remembers the module that it was written in.
    module = sys.modules.get(reference.__forward_module__ or "")
    return eval(reference.__forward_arg__, {**names, **getattr(module, "__dict__", {})})


def is_typed_dict(hint: object) -> bool:
    """Unlike `typing.is_typeddict`, this knows those of `typing_extensions` too."""
    return isinstance(hint, type) and hasattr(hint, "__required_keys__")


def field_of(owner: Any, name: str, hint: object, names: dict[str, Any]) -> tuple[object, bool]:
    """The type of a field of a `TypedDict`, and whether it is required.

    `__required_keys__` does not see a `NotRequired` in quotes.
    """
    hint, is_required = resolved(hint, names), name in owner.__required_keys__
    while (qualifier := getattr(get_origin(hint), "_name", None)) in _QUALIFIERS:
        is_required = is_required if qualifier == "ReadOnly" else qualifier == "Required"
        hint = resolved(get_args(hint)[0], names)
    return hint, is_required
