"""Makes a term of an annotation."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from .._json import Base64, Null
from .hints import UNRESOLVED, annotations_of, field_of, is_typed_dict, names_around, resolved
from .terms import ANY, Array, Constant, List, Record, Term, either, optional

_ATOMS = ((int, "int"), (float, "float"), (bool, "bool"), (str, "string"), (bytes, "bytes"))
# A term stays within the nesting that the host reads.
_DEEPEST = 24
# Types that refer to each other could give a term of very many parts.
_MOST_PARTS = 2000


@dataclass(frozen=True)
class Reader:
    names: dict[str, Any]
    is_output: bool
    #: The hints that are being read, outermost first.
    enclosing: tuple[object, ...] = ()
    #: Within a `TypedDict`, the terms of its type arguments.
    arguments: Mapping[object, Term] | None = None
    allowance: Iterator[int] = field(default_factory=lambda: iter(range(_MOST_PARTS)))

    def alternatives(self, hint: object) -> list[object]:
        """The members of a union, or else the hint alone."""
        found, waiting = list[object](), [hint]
        while waiting and len(found) < _MOST_PARTS:
            hint = resolved(waiting.pop(0), self.names)
            if next(self.allowance, None) is None:
                return [UNRESOLVED]
            if get_origin(hint) in (Union, UnionType):
                waiting[:0] = get_args(hint)
            elif get_origin(hint) is Literal:
                found += [None if value is None else _Value(value) for value in get_args(hint)]
            else:
                found.append(None if hint is NoneType else hint)
        return found

    def term(self, *hints: object) -> Term:
        """The term of a value that fits one of these hints."""
        members = [member for hint in hints for member in self.alternatives(hint)]
        terms = [self._single(each) for each in members if each is not None and each is not Null]
        term = reduce(either, terms) if terms else ANY
        return term if len(terms) == len(members) or term == ANY else optional(term)

    def _single(self, hint: Any) -> Term:
        if len(self.enclosing) >= _DEEPEST or any(hint is outer for outer in self.enclosing):
            return ANY
        inner = replace(self, enclosing=(*self.enclosing, hint))
        origin, arguments = get_origin(hint), get_args(hint)
        if isinstance(hint, _Value):
            return self._literal(hint.value)
        if isinstance(hint, TypeVar):
            return inner._variable(hint)
        if hint is Base64:
            return "bytes"
        if hasattr(hint, "__supertype__"):
            return inner.term(hint.__supertype__)
        if hint is list or origin is list or (origin is tuple and arguments[1:] == (...,)):
            return Array(inner.term(*arguments[:1]))
        if origin is tuple and arguments and not any(map(_is_unpacked, arguments)):
            return List(tuple(map(inner.term, arguments)))
        if is_typed_dict(origin or hint):
            return inner._record(origin or hint, tuple(map(inner.term, arguments)))
        return _atom(hint)

    def _literal(self, value: object) -> Term:
        """An input takes the whole type, since its producer may promise no more than that."""
        kind = _atom(type(value))
        is_plain = kind == "int" or (type(value) is str and value.isascii() and value.isprintable())
        return Constant(json.dumps(value), kind) if self.is_output and is_plain else kind

    def _variable(self, variable: TypeVar) -> Term:
        if self.arguments is not None:
            return self.arguments.get(variable, ANY)
        try:
            bound = resolved(variable.__bound__, self.names)
        except Exception:
            # The bound of `[R: Missing]` is evaluated only now.
            return ANY
        record = self.term(bound)
        if not isinstance(record, Record):
            return ANY
        # A field that the term leaves out would be taken for part of the rest, unchanged.
        is_whole = is_typed_dict(bound) and len(record.fields) == len(annotations_of(bound))
        return Record(record.fields, variable if is_whole else "unknown")

    def _record(self, owner: Any, arguments: tuple[Term, ...]) -> Record:
        given = dict(zip(getattr(owner, "__parameters__", ()), arguments, strict=False))
        inside = replace(self, names=names_around(owner), arguments=given)
        declared, fields = annotations_of(owner), {}
        for name, written in declared.items():
            hint, is_required = field_of(owner, name, written, inside.names)
            if hint is UNRESOLVED or not isinstance(name, str):
                continue
            fields[name] = inside.term(hint) if is_required else optional(inside.term(hint))
        # A value of a TypedDict may have more fields, unless it can have no subclass.
        is_closed = vars(owner).get("__final__") or vars(owner).get("__closed__")
        return Record(fields, "absent" if is_closed and len(fields) == len(declared) else "unknown")


@dataclass(frozen=True)
class _Value:
    """One value of a `Literal`."""

    value: object


def _atom(hint: object) -> str:
    return next((atom for known, atom in _ATOMS if hint is known), ANY)


def _is_unpacked(hint: object) -> bool:
    name = getattr(get_origin(hint), "_name", None)
    return name == "Unpack" or getattr(hint, "__unpacked__", False) is True
