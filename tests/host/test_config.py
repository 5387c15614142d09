"""Config files, payloads and filter taps as people write and save them."""

import pytest

from narrowgate.golden import Grant
from narrowgate.host.config import load_config
from narrowgate.host.payload import parse_hex, transmit_blocks
from narrowgate.host.taps import load_taps

CLEAN = "# für die Übung\ntones = 1\nspacing = 15\nrnti = 4660\ngroup_hopping = true\n"
SETTINGS = {"tones": 1, "spacing": 15, "rnti": 4660, "group_hopping": True}


def saved(tmp_path, data):
    path = tmp_path / "my grant é.toml"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert load_config(saved(tmp_path, CLEAN.replace("\n", line_end).encode(encoding))) == SETTINGS


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        ("15", "15.0"),
        ("15", '"15 kHz"'),
        ("15", "15000"),
        ("4660", "0x1234"),
        ("4660", '"0x1234"'),
        ("group_hopping = true", 'Group-Hopping = "yes"'),
        ("tones", "version = 1\ntones"),
    ],
)
def test_ways_to_write_a_value(tmp_path, clean, written):
    assert load_config(saved(tmp_path, CLEAN.replace(clean, written))) == SETTINGS


def test_nprach_resources_are_tables(tmp_path):
    text = 'tones = 3\n[[nprach]]\nperiod = "160 ms"\n[[nprach]]\nformat = 2\nperiod = 320\n'
    grant = Grant.choose(**load_config(saved(tmp_path, text)))
    assert [(resource.format, resource.period) for resource in grant.nprach] == [(0, 160), (2, 320)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repetitons = 2", "unknown key 'repetitons'; did you mean repetitions"),
        ("cell_id = 1\ncell-id = 2", "given twice"),
        ("tones = 1.5", "whole number"),
        ("tones = true", "whole number"),
        ("spacing = 30", "15 or 3.75"),
        ("tones = ", "not valid TOML"),
        ("version = 2", "version 1 only"),
        ("#" * 70_000, "limit of 65,536 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_config_is_explained(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        load_config(saved(tmp_path, text))


@pytest.mark.parametrize("text", ["dead01", "0xDEAD01", "de ad 01\n", "DE:AD:01", "0xde, 0xad, 0x01"])
def test_hex(text):
    assert parse_hex(text) == b"\xde\xad\x01"


@pytest.mark.parametrize(("text", "message"), [("abc", "odd"), ("a b", "odd"), ("zz", "not 'z'")])
def test_bad_hex(text, message):
    with pytest.raises(ValueError, match=message):
        parse_hex(text)


def test_payloads_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="limit is 1024"):
        transmit_blocks(Grant(tbs=16), bytes(2050))
    with pytest.raises(ValueError, match="limit of 600 s"):
        transmit_blocks(Grant(spacing=3.75, tbs=256, resource_units=10, repetitions=128), bytes(32 * 13))


@pytest.mark.parametrize("text", ["0.25\n0.5\n0.25\n", "\ufeff0.25, 0.5, 0.25\r\n", "% mine\n[2.5e-1; .5; 0.25]"])
def test_taps(tmp_path, text):
    assert load_taps(saved(tmp_path, text)) == (0.25, 0.5, 0.25)


def test_symmetry_shows_that_a_comma_is_a_decimal_one(tmp_path):
    assert load_taps(saved(tmp_path, "0,25\n0,5\n0,25\n")) == (0.25, 0.5, 0.25)
