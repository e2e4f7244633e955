import re
from typing import Literal

import pytest
from astrakahn import Refusal, inductor, reductor, transductor, variables
from astrakahn._declaration import DeclarationError, declared
from astrakahn._mounts import AUTHOR
from astrakahn._parameters import bind
from astrakahn._refusal import reason_for


def declare(function, **options):
    assert transductor(name="box", **options)(function) is function
    return declared[-1]


def test_a_box_is_described_by_its_options_and_docstring():
    @reductor(category="MO", name="sum", outputs=2, passport="<int | | int, int>")
    def running(a, b):
        """
        Sums a list.

        And more.
        """

    assert declared[-1].describe() == {
        "name": "sum",
        "category": "MO",
        "outputs": 2,
        "encoding": "json",
        "help": "Sums a list.",
        "passport": "<int | | int, int>",
    }


def one(message):
    pass


def two(a, b):
    pass


def generator(message):
    yield


async def coroutine(message):
    pass


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda: reductor(category="T"), "one of DO, DU, MO, MS, MU, not 'T'"),
        (lambda: transductor("name"), "options are written as"),
        (lambda: transductor(name="a-b")(one), "a name has letters"),
        (lambda: transductor(outputs=0)(one), "from 1 to 256"),
        (lambda: transductor(passport=1)(one), "`passport` is a string"),
        (lambda: transductor(prepare={"x": int})(one), "names `x`"),
        (lambda: transductor(two), "any parameters after a `*`"),
        (lambda: transductor(generator), "only an inductor"),
        (lambda: transductor(coroutine), "async"),
        (lambda: inductor(two), "cursor=START"),
        (lambda: reductor(category="MU")(one), "(a, b)"),
    ],
)
def test_a_mistake_is_found_where_the_box_is_declared(mistake, complaint):
    with pytest.raises(DeclarationError, match=re.escape(complaint)):
        mistake()


def scale(n, *, by: float, mode: Literal["up", "down"] = "up", skip: "list[int] | None" = None):
    return n * by, mode, skip


def test_parameters_fill_in_keyword_only_arguments():
    assert bind(declare(scale), {"by": 2, "skip": [1]})(3) == (6, "up", [1])
    assert bind(declare(lambda _, **rest: rest), {"any": 1})(0) == {"any": 1}


@pytest.mark.parametrize(
    ("function", "given", "complaint"),
    [
        (scale, {}, "it needs the parameter `by`"),
        (scale, {"bye": 1}, "it has no parameter `bye`; it takes `by`, `mode`, `skip`"),
        (scale, {"by": True}, "bad parameter `by`: expected float, found true"),
        (scale, {"by": 1, "mode": "left"}, "bad parameter `mode`"),
        (scale, {"by": 1, "skip": ["1"]}, "bad parameter `skip`"),
        (one, {"x": 1}, "it takes no parameters, but was given `x`"),
    ],
)
def test_bad_parameters_are_refused_by_name(function, given, complaint):
    with pytest.raises(Refusal, match=re.escape(complaint)):
        bind(declare(function), given)


def test_a_parameter_is_prepared_once():
    prepared = []
    step = bind(declare(scale, prepare={"by": lambda x: prepared.append(x) or 2}), {"by": "two"})
    assert [step(1)[0], step(2)[0]] == [2, 4]
    assert prepared == ["two"]


def test_variables_cannot_be_changed():
    with pytest.raises(TypeError):
        variables()["rest"] = "nil"


def test_a_reason_has_the_innermost_line_of_the_author():
    source = "import json\ndef read():\n    json.loads('')\nread()"
    with pytest.raises(ValueError) as caught:
        exec(compile(source, f"{AUTHOR}parts/io.py", "exec"), {})
    assert re.fullmatch(r"JSONDecodeError: .* \(parts/io.py:3\)", reason_for(caught.value))


def test_a_reason_is_always_text_that_the_host_can_take():
    assert reason_for(Refusal("\ud800")) == "\\ud800"
