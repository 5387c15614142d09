"""IQ as testbenches, spreadsheets and logic analysers write it. Every dialect must give the same numbers."""

import numpy as np
import pytest
from inputs.signals import GRANT, GRANT_OPTIONS, HELLO

from narrowgate.golden import lut_waveform, transmit
from narrowgate.host.iq import open_iq

BURST = np.pad(lut_waveform(transmit(GRANT, HELLO)), 700)
PAIRS = [(int(sample.real), int(sample.imag)) for sample in BURST[:1500]]
ILA = "Sample in Buffer,Sample in Window,TRIGGER,{}\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{}\n"
DIALECTS = {
    "plain.txt": ("", lambda n, i, q: f"{i} {q}"),
    "padded.dat": ("VCD info: dumpfile opened\n", lambda n, i, q: f"{i:6d}\t{q:6d}"),
    "header.csv": ("I,Q\n", lambda n, i, q: f"{i},{q}"),
    "reversed.csv": ("time,imag,real\n", lambda n, i, q: f"{n * 520.8},{q},{i}"),
    "states.csv": ("I,Q,state\n", lambda n, i, q: f"{i},{q},SENDING"),
    "pairs.txt": ("", lambda n, i, q: f"({i},{q})"),
    "quoted.csv": ('"re","im"\n', lambda n, i, q: f'"{i}","{q}"'),
    "german.csv": ("sep=;\nI;Q\n", lambda n, i, q: f"{i / 2048};{q / 2048}".replace(".", ",")),
    "german_quoted.csv": ("I,Q\n", lambda n, i, q: f'"{i / 2048}","{q / 2048}"'.replace(".", ",")),
    "pandas.csv": (",0,1\n", lambda n, i, q: f"{n},{i / 2048},{q / 2048}"),
    "pandas_bare.csv": ("0,1\n", lambda n, i, q: f"{i / 2048},{q / 2048}"),
    "numpy.txt": ("# made by savetxt\n", lambda n, i, q: f" ({i:.6e}{q:+.6e}j)"),
    "matlab.csv": ("", lambda n, i, q: f"{i}{q:+}i"),
    "shown.txt": ("", lambda n, i, q: f"  {i:.1f} {'-+'[q >= 0]} {abs(q):.1f}i"),
    "unsigned.txt": ("", lambda n, i, q: f"{i & 0xFFF} {q & 0xFFF}"),
    "offset.txt": ("", lambda n, i, q: f"{i + 2048} {q + 2048}"),
    "columns.txt": ("", lambda n, i, q: f"{i & 0xFFF:03x} {q & 0xFFF:03x}"),
    "prefixed.csv": ("", lambda n, i, q: f"0x{i & 0xFFF:04X},0x{q & 0xFFF:04X}"),
    "binary.txt": ("", lambda n, i, q: f"{i & 0xFFF:012b} {q & 0xFFF:012b}"),
    "packed.hex": ("// memory\n@0\n", lambda n, i, q: f"{q & 0xFFFF:04x}{i & 0xFFFF:04x}"),
    "packed24.mem": ("", lambda n, i, q: f"{q & 0xFFF:03x}_{i & 0xFFF:03x}"),
    "ila.csv": (
        ILA.format("dac_i[11:0],dac_q[11:0]", "HEX,HEX"),
        lambda n, i, q: f"{n},{n},0,{i & 4095:03x},{q & 4095:03x}",
    ),
    "ila_signed.csv": (ILA.format("u/i[11:0],u/q[11:0]", "SIGNED,SIGNED"), lambda n, i, q: f"{n},{n},0,{i},{q}"),
    "ila_stream.csv": (
        ILA.format("m_axis_tdata[31:0],m_axis_tvalid", "HEX,HEX"),
        lambda n, i, q: f"{n},{n},0,deadbeef,0\n{n},{n},0,{q & 0xFFFF:04x}{i & 0xFFFF:04x},1",
    ),
}


def text_of(name, pairs=PAIRS):
    header, row = DIALECTS[name]
    return header + "".join(f"{row(n, i, q)}\n" for n, (i, q) in enumerate(pairs))


def assert_is_the_burst(recording):
    samples, expected = recording.read()[0], BURST[:1500]
    np.testing.assert_allclose(samples / abs(samples).max(), expected / abs(expected).max(), atol=1e-6)


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize(("encoding", "newline"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_each_dialect(tmp_path, name, encoding, newline):
    (tmp_path / name).write_bytes(text_of(name).replace("\n", newline).encode(encoding))
    assert_is_the_burst(open_iq(tmp_path / name, "1.92M"))


@pytest.mark.parametrize("name", ["ila.csv", "header.csv", "packed.hex", "plain.txt"])
@pytest.mark.parametrize("advised", [(), ("--sample-type", "ci16")])
def test_rx_decodes_it_and_never_reads_it_as_raw_samples(cli, tmp_path, name, advised):
    (tmp_path / name).write_text(text_of(name, [(int(x.real), int(x.imag)) for x in BURST]))
    (burst,) = cli("rx", name, "--sample-rate", "1.92M", *GRANT_OPTIONS, *advised, "--json").json["bursts"]
    assert burst["hex"] == HELLO.hex()


def test_unknown_bits_and_a_simulators_last_words_get_notes(tmp_path):
    lines = text_of("columns.txt").splitlines()
    (tmp_path / "a.txt").write_text("\n".join(["xxx xxx", *lines[1:], "tb.v:30: $finish called at 1 (1ps)"]))
    recording = open_iq(tmp_path / "a.txt", "1.92M")
    assert_is_the_burst(recording)
    assert [("finish" in note, "unknown" in note) for note in recording.notes] == [(True, False), (False, True)]


@pytest.mark.parametrize(
    ("text", "message", "variable"),
    [
        ("".join(f"{i}\n{q}\n" for i, q in PAIRS), "--variable interleaved", "interleaved"),
        ("x1,y1,y2\n" + "".join(f"{-q},{i},{q}\n" for i, q in PAIRS), "x1, y1, y2", "y1,3"),
        ("in_i,in_q,out_i,out_q\n" + "".join(f"1,2,{i},{q}\n" for i, q in PAIRS), "--variable I,Q", "out_i,out_q"),
    ],
    ids=["one column", "three columns", "two pairs"],
)
def test_what_is_ambiguous_is_asked(tmp_path, text, message, variable):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        open_iq(tmp_path / "a.csv", "1.92M")
    assert_is_the_burst(open_iq(tmp_path / "a.csv", "1.92M", variable=variable))


@pytest.mark.parametrize(
    ("before", "line"), [(900, "12,oops"), (900, "(12),5"), (900, "#N/A,5"), (900, "12-,5"), (1, "n/a,5"), (1, ",5")]
)
def test_a_bad_line_among_the_samples_is_named(tmp_path, before, line):
    lines = text_of("header.csv").splitlines()
    (tmp_path / "a.csv").write_text("\n".join([*lines[:before], line, *lines[before:]]))
    with pytest.raises(ValueError, match=f"line {before + 1} is not a sample"):
        open_iq(tmp_path / "a.csv", "1.92M")
