"""Filter taps and payloads as the usual tools print them."""

from pathlib import Path

import numpy as np
import pytest

from narrowgate.host.hex_text import parse_hex
from narrowgate.host.taps import load_taps, parse_taps

TAPS = Path(__file__).with_name("taps")


@pytest.mark.parametrize("path", sorted(TAPS.iterdir()), ids=lambda path: path.name)
def test_each_tools_file_gives_the_same_filter(path):
    taps, expected = np.array(load_taps(path)), np.loadtxt(TAPS / "ref.txt")
    # The spreadsheet kept three digits.
    np.testing.assert_allclose(
        taps / taps.sum(), expected / expected.sum(), atol=5e-4 if "comma" in path.name else 1e-5
    )


@pytest.mark.parametrize(
    "text",
    [
        "static const float taps[5] = {-1.0f, 2.0f, /* middle */ 4.0f, 2.0f, -1.0f};",
        "array([-1.,  2.,  4.,\n        2., -1.], dtype=float32)",
        "h =\n\n  Columns 1 through 3\n   -1   2   4\n  Columns 4 through 5\n   2  -1\n",
        "h = [-1, 2, ...\n 4, 2, -1];",
        "n,h\n1,-1\n2,2\n3,4\n4,2\n5,-1",
        "-1,0\n2,0\n4,0\n2,0\n-1,0",
        "radix=2;\ncoefdata=1111,0010,0100,0010,1111;",
    ],
)
def test_more_ways_to_write_five_taps(text):
    assert parse_taps(text) == (-1, 2, 4, 2, -1)


@pytest.mark.parametrize(
    "text",
    [
        "C0-FF-EE",
        r"\xc0\xff\xee",
        r"b'\xc0\xff\xee'",
        "{0xc0, 0xff, 0xee}",
        "uint8_t data[] = {0xc0, 0xff, 0xee};",
        '"c0ffee"',
        "['0xc0', '0xff', '0xee']",
        "0000   c0 ff ee",
        "0000   c0 ff ee                                          ...",
        "00000000: c0ff ee                                  ...",
        "00000000  c0 ff ee                                          |...|\n00000003",
        "0000000 c0 ff ee\n0000003",
        "3,c0ffee",
        '3,"C0FFEE"',
    ],
)
def test_hex_as_tools_print_it(text):
    assert parse_hex(text) == b"\xc0\xff\xee"


def test_a_dump_of_several_lines_whose_characters_look_like_hex():
    dump = "00000000: 3031 3233 3435 3637 3839 6162 6364 6566  0123456789abcdef\n00000010: 6265 6566          beef"
    assert parse_hex(dump) == b"0123456789abcdefbeef"


@pytest.mark.parametrize(("text", "expected"), [("0000 c0ff", "0000c0ff"), ("01,ff", "01ff"), ("0x5 0xa", "050a")])
def test_what_only_resembles_an_offset_or_a_length_is_payload(text, expected):
    assert parse_hex(text).hex() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0000 c0 ff ee", "may be a dump's offset"),
        ("02,c0ff", "may be the length"),
        ("3,c0ff", "the length says 3"),
        ("0000000 ffc0 00ee\n0000003", "bytes exchanged"),
        ("0000   c0 ff\n0020   ee", "2 bytes before"),
        ("b'c0ff'", "bytes or their hex"),
    ],
)
def test_what_is_ambiguous_gets_a_message(text, message):
    with pytest.raises(ValueError, match=message):
        parse_hex(text)
