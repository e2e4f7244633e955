import math

import pytest
from astrakahn import NULL
from astrakahn._json import Unsendable, decode_lines, encode


def test_values_survive_exactly():
    values = [-(2**63), 2**64 - 1, 5e-324, 1e22, -0.0, 0.00012345678901234567, 1.0]
    values += ["\0\n\u2028é😀", "9" * 30, None, {"": [{}]}]
    lines = b"".join(encode(value) + b"\n" for value in values)
    assert repr(decode_lines(lines)) == repr(values)


def test_byte_strings_are_base64_and_null_may_be_nested():
    assert encode([b"\xff\x00", bytearray(b"a"), NULL]) == b'["/wA=","YQ==",null]'


@pytest.mark.parametrize(
    ("value", "why"),
    [
        (2**64, "the integer 18446744073709551616 does not fit"),
        ({"n": [-(2**63) - 1]}, "the integer -9223372036854775809 does not fit"),
        ([10**5000], "does not fit in 64 bits"),
        (math.nan, "no way to write NaN"),
        ([-math.inf], "no way to write .*inf"),
        ("\ud800", "half a surrogate pair"),
        ({1}, "type `set`"),
        ({(1, 2): 3}, "not tuple"),
    ],
)
def test_what_is_no_message_is_refused_by_name(value, why):
    with pytest.raises(Unsendable, match=why):
        encode(value)
