import math

import pytest
from astrakahn import NULL, Refusal
from script import Aborted, reduce


def total(a, b):
    """Sends each even sum on its second output."""
    if a == 15:
        raise Refusal("bad a", blame="a")
    if b == 14:
        raise Refusal("bad b")
    return a + b, None if (a + b) % 2 else a + b


def test_a_result_is_sent_when_the_next_list_starts_and_the_last_is_returned():
    log = reduce(total, ["(1) 2 (3) 1", "1 1", "(10) 21"], outputs=2)
    assert log == ["[2:3] [3:4]", "[] [1:6]", "[0:6] []", "31"]


def test_a_failed_step_names_its_place_in_the_current_run_and_its_operand():
    assert reduce(total, ["(1) 2", "1 14"], outputs=2) == ["[] []", (1, "b", "bad b")]
    assert reduce(total, ["(1) 1 (15) 2"], outputs=2) == [(3, "a", "bad a")]


def test_an_exception_blames_b():
    assert reduce(lambda a, b: a[b], ['({}) "k"']) == [(1, "b", "KeyError: 'k'")]


def test_a_forgotten_return_is_refused():
    [(_, _, reason)] = reduce(list.append, ["([]) 1"])
    assert reason.startswith("it returned None as its result")


def test_null_is_a_result_and_comes_back_as_none():
    log = reduce(lambda a, b: b if a is None else NULL, ["(1) 2 3 (null) 4 5"])
    assert log == ["[3:3]", "null"]


def test_a_side_output_is_sent_as_it_was_at_its_step():
    def collect(a, b):
        a.append(b)
        return a, a

    assert reduce(collect, ["([]) 1 2"], outputs=2) == ["[] [1:[1] 2:[1,2]]", "[1,2]"]


@pytest.mark.parametrize("lists", ["(1) 0", "(1) 0 (2) 0"])
@pytest.mark.parametrize("result", [math.inf, 2**64, {"by_status": {200: 1}}])
def test_a_result_that_would_not_survive_aborts(lists, result):
    with pytest.raises(Aborted, match=r"^cannot send its result: "):
        reduce(lambda a, b: result if a == 1 else a, [lists])
