import math
from typing import NamedTuple

import pytest
from astrakahn import Refusal
from script import Aborted, induce


def upto(n, sent=0):
    for k in range(sent + 1, n + 1):
        if k == 4:
            raise Refusal("too far")
        yield k, k


def test_short_inductions_share_an_emit():
    assert induce(upto, "2 0 1", [99, 99]) == ["[0:1 0:2 2:1] done 3"]


def test_a_credit_of_one_is_a_step_for_each_emit():
    assert induce(upto, "2 0", [1] * 5) == [
        "[0:1] done 0",
        "[0:2] done 0",
        "[] done 1",
        "[] done 2",
    ]


def test_no_credit_within_an_input_gives_a_continuation_that_makes_the_rest():
    first, second = '{"input":3,"cursor":1}', '{"input":3,"cursor":2}'
    assert induce(upto, "1 3 2", [3, 0]) == ["[0:1 1:1] done 1", first]
    assert induce(upto, first, [1, 0], continued=True) == ["[0:2] done 0", second]
    assert induce(upto, f"{second} 2", [9, 0], continued=True) == ["[0:3 1:1 1:2] done 2"]


def test_no_credit_between_inputs_needs_no_continuation():
    assert induce(upto, "1 3", [2, 0]) == ["[0:1] done 1"]


def test_a_refusal_ends_its_input_and_keeps_what_was_sent():
    assert induce(upto, "9 1", [99, 0]) == ["[0:1 0:2 0:3 1:1] 0!too far done 2"]


def test_a_full_outbox_is_emitted_with_credit_to_spare():
    def endless(size, cursor=None):
        while True:
            yield "x" * size, cursor

    emitted, continuation = induce(endless, "100000", [2**32 - 1, 0])
    assert emitted.count("0:") == 3
    assert continuation == '{"input":100000,"cursor":null}'


def test_a_step_may_send_on_any_of_its_outputs_or_on_none():
    def deal(_, cursor=0):
        yield from [((1, None), 1), (None, 2), ((None, 2), 3)]

    assert induce(deal, "0", [9, 0], outputs=2) == ["[0:1] [0:2] done 1"]


def test_changes_in_place_reach_neither_the_next_input_nor_the_saved_one():
    def grow(message, seen=[]):  # noqa: B006
        message.append("changed")
        while len(seen) < 2:
            seen.append(len(seen))
            yield seen, seen

    continuation = '{"input":[],"cursor":[0]}'
    assert induce(grow, "[] []", [4, 0]) == ["[0:[0] 0:[0,1] 1:[0]] done 1", continuation]
    assert induce(grow, continuation, [1, 0], continued=True)[1] == '{"input":[],"cursor":[0,1]}'


class Place(NamedTuple):
    row: int
    column: int


@pytest.mark.parametrize("start", [(0, 0), Place(0, 0)])
def test_a_tuple_cursor_comes_back_as_its_own_type(start):
    def kind(_, cursor=start):
        yield type(cursor) is type(start), cursor

    log = induce(kind, '{"input":0,"cursor":[1,2]}', [9, 0], continued=True)
    assert log == ["[0:true] done 1"]


@pytest.mark.parametrize("cursor", [math.inf, {1: 2}, [b"x"], {1}])
def test_a_cursor_that_would_not_survive_aborts(cursor):
    with pytest.raises(Aborted, match=r"^cannot save its cursor: "):
        induce(lambda _, start=0: [(0, cursor)], "1", [1, 0])


@pytest.mark.parametrize("steps", [[{"a": 1, "b": 2}], [(1, 2, 3)], None])
def test_anything_but_pairs_is_refused(steps):
    [entry] = induce(lambda _, start=0: steps, "1", [9, 0])
    assert entry.startswith("[] 0!an inductor must yield (output, cursor) pairs")
