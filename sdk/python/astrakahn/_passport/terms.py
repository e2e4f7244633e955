"""The terms of MDL that annotations can give. An atom, such as `int`, is its own text."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

ANY = "any"


@dataclass(frozen=True)
class Constant:
    text: str
    kind: str


@dataclass(frozen=True)
class Option:
    inner: "Term"


@dataclass(frozen=True)
class Array:
    inner: "Term"


@dataclass(frozen=True)
class List:
    members: tuple["Term", ...]


@dataclass(frozen=True)
class Record:
    fields: Mapping[str, "Term"]
    rest: TypeVar | Literal["absent", "unknown"]


Term: TypeAlias = str | Constant | Option | Array | List | Record
Tails: TypeAlias = Mapping[TypeVar | str, str]


def optional(term: Term) -> Option:
    return term if isinstance(term, Option) else Option(term)


def _label(name: str) -> str:
    """A name that is no symbol goes in quotes. JSON's escapes are all MDL's too."""
    is_symbol = name.isascii() and name.isidentifier()
    return name if is_symbol else json.dumps(name, ensure_ascii=False)


def either(this: Term, other: Term) -> Term:
    """A term for the values of both. Where they differ it leaves things unknown, so that
    they are checked at run time: a box may well send only one of the two."""
    if this == other:
        return this
    match this, other:
        case (Constant(_, kind), rest) | (rest, Constant(_, kind)):
            return either(kind, rest)
        case ("int", "float") | ("float", "int"):
            return "float"
        case Option(one), Option(two):
            return optional(either(one, two))
        case Array(one), Array(two):
            return Array(either(one, two))
        case Record() as first, Record() as second:
            return _common(first, second)
    return ANY


def _common(this: Record, other: Record) -> Record:
    fields = {
        label: either(term, other.fields[label])
        for label, term in this.fields.items()
        if label in other.fields
        and isinstance(term, Option) == isinstance(other.fields[label], Option)
    }
    is_alike = len(fields) == len(this.fields) == len(other.fields) and this.rest == other.rest
    return Record(fields, this.rest if is_alike else "unknown")


def type_variables(term: Term) -> list[TypeVar]:
    match term:
        case Option(inner) | Array(inner):
            return type_variables(inner)
        case List(members):
            return [found for member in members for found in type_variables(member)]
        case Record(_, TypeVar() as variable):
            return [variable]
        case Record(fields):
            return type_variables(List(tuple(fields.values())))
    return []


def text(term: Term, tails: Tails) -> str:
    """`tails` has what to write after `||` for the `rest` of a record, where there is anything."""
    match term:
        case str(atom) | Constant(atom):
            return atom
        case Option(inner):
            return f"(option {text(inner, tails)})"
        case Array(inner):
            return f"(array {text(inner, tails)})"
        case List(members):
            return f"[{', '.join(text(member, tails) for member in members)}]"
    written = ", ".join(f"{_label(name)}: {text(it, tails)}" for name, it in term.fields.items())
    tail = tails.get(term.rest)
    if not written:
        return tail or ANY
    return f"{{{written} || {tail}}}" if tail else f"{{{written}}}"
