import functools
import sys
import textwrap
import types

import pytest
from astrakahn._declaration import declared

PRELUDE = """
from collections.abc import Iterator
from typing import *
from astrakahn import *

class Open(TypedDict):
    n: int

@final
class Number(TypedDict):
    n: int

R = TypeVar("R", bound=Open)
S = TypeVar("S", bound="Open")
"""


@pytest.fixture(params=["", "from __future__ import annotations"])
def passport(request, monkeypatch):
    def of(source):
        module = types.ModuleType("author")
        monkeypatch.setitem(sys.modules, "author", module)
        exec(request.param + PRELUDE + textwrap.dedent(source), vars(module))
        return declared[-1].describe()["passport"]

    return of


def transductor_of(signature, options=""):
    return f"@transductor({options})\ndef box{signature}: ...\n"


@pytest.mark.parametrize(
    ("hint", "taken", "sent"),
    [
        ("bool", "bool", "bool"),
        ("bytes", "bytes", "bytes"),
        ("Base64", "bytes", "bytes"),
        ("int | float", "float", "float"),
        ("Annotated[str, 'note']", "string", "string"),
        ("NewType('Id', int)", "int", "int"),
        ("list[str | None]", "(array (option string))", "(array (option string))"),
        ("list['Number']", "(array {n: int})", "(array {n: int})"),
        ("list[dict[str, int]]", "(array any)", "(array any)"),
        ("tuple[int, ...]", "(array int)", "(array int)"),
        ("tuple[int, int | str]", "[int, any]", "[int, any]"),
        ("Optional[int]", "(option int)", "int"),
        ("int | Null", "(option int)", "(option int)"),
        ("Literal['a']", "string", '"a"'),
        ("Literal['a', 'b', None]", "(option string)", "string"),
        ("Literal[1, 2]", "int", "int"),
        ("Open", "{n: int}", "{n: int || any}"),
        ("Number", "{n: int}", "{n: int}"),
        ("R", "{n: int || $rest}", "{n: int || $rest}"),
        ("list[S]", "(array {n: int || $rest})", "(array {n: int || $rest})"),
    ],
)
def test_an_annotation_gives_a_term_each_way(passport, hint, taken, sent):
    assert passport(transductor_of(f"(m: {hint}) -> {hint}")) == f"<{taken} | | {sent}>"


@pytest.mark.parametrize(
    "signature",
    ["(m)", "(m: object) -> Any", "(m: dict[str, int]) -> None", "(m: 'Missing') -> 'a b'"],
)
def test_a_box_of_unknown_types_has_no_passport(passport, signature):
    assert passport(transductor_of(signature)) is None


def test_a_string_wins(passport):
    assert passport(transductor_of("(m: int) -> int", "passport='<a | | b>'")) == "<a | | b>"


def test_fields_are_inherited_and_may_be_optional(passport):
    source = """
        @transductor
        def box(m: "Later") -> None: ...

        class Later(Open, total=False):
            a: str
            b: Required[Annotated[bool, 1]]
            c: "NotRequired[list[Later]]"
            d: "Missing"
    """
    fields = "n: int, a: (option string), b: bool, c: (option (array any))"
    assert passport(source) == f"<{{{fields}}} | | any>"


def test_a_name_that_is_no_symbol_is_quoted(passport):
    source = "Odd = final(TypedDict('Odd', {'n': int, 'a-b': int}))\n"
    assert passport(source + transductor_of("(m) -> Odd")) == '<any | | {n: int, "a-b": int}>'


def test_a_union_of_records_has_their_common_fields(passport):
    source = "class More(TypedDict):\n n: float\n s: str\n"
    found = passport(source + transductor_of("(m: Number | More) -> Number | More"))
    assert found == "<{n: float} | | {n: float || any}>"


def test_a_generic_record_takes_its_arguments(passport):
    source = "class Pair(TypedDict, Generic[R]):\n left: R\n"
    found = passport(source + transductor_of("(m: Pair[Number]) -> Pair"))
    assert found == "<{left: {n: int}} | | {left: any || any}>"


def test_only_a_variable_that_is_both_taken_and_sent_is_a_tail(passport):
    assert passport(transductor_of("(m: R) -> S")) == "<{n: int} | | {n: int || any}>"


def test_each_output_has_its_own_term(passport):
    signature = "(m: int) -> tuple[str | None, None, bool] | None"
    assert passport(transductor_of(signature, "outputs=3")) == "<int | | string, any, bool>"
    assert passport(transductor_of(signature, "outputs=2")) == "<int | | any, any>"


def test_an_inductor_sends_what_it_yields_beside_the_cursor(passport):
    source = """
        @inductor(outputs=2)
        def box(m: R, at: str = "") -> Iterator[tuple[tuple[R | None, int], str]]: ...
    """
    assert passport(source) == "<{n: int || $rest} | | {n: int || $rest}, int>"


@pytest.mark.parametrize(
    ("category", "signature", "expected"),
    [
        ("MU", "(a: Number, b: Number) -> Number", "<{n: int} | | {n: int}>"),
        ("MO", "(a: float, b: int) -> int", "<float | | float>"),
        ("DO", "(a: R, b: str) -> R", "<{n: int || $rest}, string | | {n: int || $rest}>"),
        ("DO", "(a, b: str) -> int", "<any, string | | any>"),
    ],
)
def test_a_reductor_may_send_its_first_message_unchanged(passport, category, signature, expected):
    assert passport(f"@reductor(category='{category}')\ndef box{signature}: ...") == expected


def test_an_alias_that_holds_itself_is_cut_off(passport):
    source = "Loop = Union[int, 'Loop']\nTree = list['Tree']\n"
    assert passport(source + transductor_of("(m: Tree) -> Loop")) == "<(array any) | | any>"


def test_a_wrapped_function_has_no_passport():
    from astrakahn import transductor

    def inner(message: int) -> int: ...

    transductor(functools.wraps(inner)(lambda message: [inner(message)]))
    assert declared[-1].describe()["passport"] is None
