import sys

import pytest
from astrakahn import NULL, Refusal
from script import transduce


def halve(n):
    if n % 2:
        raise Refusal(f"{n} is odd")
    return n // 2 or None


def test_a_batch_is_one_emit_in_which_a_refusal_costs_only_its_input():
    assert transduce(halve, "2 7 0 8") == ["[0:1 3:4] 1!7 is odd done 4"]


def test_only_none_sends_nothing():
    values = [None, NULL, 0, False, "", (1, None)]
    assert transduce(values.__getitem__, "0 1 2 3 4 5") == [
        '[1:null 2:0 3:false 4:"" 5:[1,null]] done 6'
    ]


def test_an_output_that_cannot_be_encoded_takes_the_others_with_it():
    refusal = "1!cannot send its result: JSON has no way to write a value of type `complex`"
    log = transduce(lambda x: (x, x**0.5 or None), "4 -1 0", outputs=2)
    assert log == [f"[0:4 2:0] [0:2.0] {refusal} done 3"]


@pytest.mark.parametrize(("result", "shape"), [((1,), "tuple of 1"), ([1, 2], "type `list`")])
def test_several_outputs_need_a_tuple_of_that_length(result, shape):
    [entry] = transduce(lambda _: result, "1", outputs=2)
    assert entry.startswith("[] [] 0!it has 2 outputs") and shape in entry


@pytest.mark.parametrize(
    ("credits", "done"), [([0], [2]), ([1, 1, 0], [2, 3, 4]), ([3, 50, 50], [2, 5, 6])]
)
def test_large_outputs_are_emitted_early_and_the_credit_is_then_obeyed(credits, done):
    log = transduce(lambda size: "x" * size * 1024, "200 100 0 0 0 0", credits)
    assert [int(entry.rpartition(" ")[2]) for entry in log] == done


def test_exiting_is_a_refusal():
    assert transduce(sys.exit, "3") == ["[] 0!SystemExit: 3 done 1"]


def test_a_lack_of_memory_is_left_to_the_host_since_the_batch_may_be_at_fault():
    def greedy(_):
        raise MemoryError

    with pytest.raises(MemoryError):
        transduce(greedy, "1")


def test_a_message_too_deep_to_read_costs_only_itself():
    deep = "[" * 1_000_000 + "]" * 1_000_000
    refusal = "1!cannot read the message: it is nested too deeply"
    assert transduce(halve, f"2 {deep} 4") == [f"[0:1 2:2] {refusal} done 3"]
