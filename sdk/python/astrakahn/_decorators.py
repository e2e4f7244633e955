"""The decorators. Each records its function as a box, and returns it unchanged."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeVar, overload

from ._declaration import REDUCTOR_CATEGORIES, Declaration, DeclarationError, declared

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Generator = TypeVar("_Generator", bound=Callable[..., Iterable[tuple[Any, Any]]])
_Prepare = Mapping[str, Callable[[Any], object]]


@overload
def transductor(function: _Function, /) -> _Function: ...
@overload
def transductor(
    *,
    name: str | None = None,
    outputs: int = 1,
    passport: str | None = None,
    prepare: _Prepare | None = None,
) -> Callable[[_Function], _Function]: ...
def transductor(
    function: Any = None,
    /,
    *,
    name: str | None = None,
    outputs: int = 1,
    passport: str | None = None,
    prepare: _Prepare | None = None,
) -> Any:
    """Makes a box of a function `(message)`, which returns a message or `None`.

    With several `outputs` it returns a tuple of those. Keyword-only arguments are the
    box's parameters, and `prepare` maps any of them to a function that converts its
    value once for each instance.
    """
    declare = _declarer("T", name, outputs, passport, prepare)
    return declare if function is None else declare(function)


@overload
def inductor(function: _Generator, /) -> _Generator: ...
@overload
def inductor(
    *,
    name: str | None = None,
    outputs: int = 1,
    passport: str | None = None,
    prepare: _Prepare | None = None,
) -> Callable[[_Generator], _Generator]: ...
def inductor(
    function: Any = None,
    /,
    *,
    name: str | None = None,
    outputs: int = 1,
    passport: str | None = None,
    prepare: _Prepare | None = None,
) -> Any:
    """Makes a box of a generator `(message, cursor=START)`, which yields `(output, cursor)`.

    Called again with the message and a cursor that it yielded, it must yield the rest.
    The options are those of `transductor`.
    """
    declare = _declarer("I", name, outputs, passport, prepare)
    return declare if function is None else declare(function)


def reductor(
    *,
    category: Literal["DO", "DU", "MO", "MS", "MU"],
    name: str | None = None,
    outputs: int = 1,
    passport: str | None = None,
    prepare: _Prepare | None = None,
) -> Callable[[_Function], _Function]:
    """Makes a box of a function `(a, b)`, which returns the next `a`, and may change `a`.

    With several `outputs` it returns a tuple that starts with the next `a`. The other
    options are those of `transductor`.
    """
    if category not in REDUCTOR_CATEGORIES:
        raise DeclarationError(
            f"a reductor's category is one of {', '.join(REDUCTOR_CATEGORIES)}, not {category!r}"
        )
    return _declarer(category, name, outputs, passport, prepare)


def _declarer(
    category: str, name: str | None, outputs: int, passport: str | None, prepare: _Prepare | None
) -> Callable[[_Function], _Function]:
    def declare(function: _Function) -> _Function:
        if not callable(function):
            raise DeclarationError('a box is a function, and options are written as name="…"')
        box_name = getattr(function, "__name__", "") if name is None else name
        box = Declaration(function, box_name, category, outputs, passport, prepare or {})
        box.check()
        declared.append(box)
        return function

    return declare
