"""`narrowgate verify`: its table, its report, and what it says of a wrong design."""

import re
import shlex
from dataclasses import replace

import numpy as np
from amaranth import Module
from amaranth.lib import wiring

from narrowgate.cocotb_tests import BLOCKS
from narrowgate.gateware import CrcAttacher
from narrowgate.golden import Grant, lut_waveform, transmit


def test_a_transmission_is_checked_stage_by_stage_and_reported(cli, tmp_path):
    result = cli("verify", "--tones", "3", "--tbs", "88", "--text", "hello", "--report", "a <b>", "--json")
    rows = {block["name"]: block for block in result.json["blocks"]}
    assert (result.status, result.json["passed"], result.json["sent"]["decoded"]) == (0, True, True)
    assert (rows["crc"]["compared"], rows["turbo"]["compared"], rows["scrambler"]["compared"]) == (112, 116, 288)

    page = (tmp_path / "a <b>" / "index.html").read_text()
    assert page.count('src="data:image/png') >= 2
    assert not re.search(r'(src|href)="https?:', page)
    stored = np.fromfile(tmp_path / "a <b>" / "transmitter.sigmf-data", "<i2")
    assert (stored == 16 * lut_waveform(transmit(Grant(tones=3, tbs=88), b"hello")).view(float)).all()


def test_blocks_get_a_table(cli, tmp_path):
    result = cli("verify", "crc", "scrambler", "--no-report")
    assert result.status == 0
    assert re.findall(r"^\s*(\w+) +[\d,]+ +[\d,]+ +pass", result.out, re.MULTILINE) == ["crc", "scrambler"]
    assert not list(tmp_path.iterdir())


class CrcWithAWrongPolynomial(CrcAttacher):
    def elaborate(self, platform):
        m = Module()
        m.submodules.wrong = wrong = CrcAttacher(0x1800063)
        wiring.connect(m, wiring.flipped(self), wrong)
        return m


def test_a_mismatch_is_located_and_its_command_reproduces_it(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(BLOCKS, "crc", replace(BLOCKS["crc"], component=lambda design: CrcWithAWrongPolynomial()))
    result = cli("verify", "crc", "--seed", "5")
    # The check values of "123456789" are cde703 and, with CRC24B, 23ef52: the first parity bit differs.
    place = "o, index 72, cycle 74: expected bit=1 last=0, got bit=0 last=0"
    assert result.status == 1
    assert place in result.out
    assert place in (tmp_path / "narrowgate-report" / "index.html").read_text()

    again = cli(*shlex.split(re.search(r"To see it: narrowgate (.*)", result.out)[1]))
    assert again.status == 1
    assert place in again.out
    assert "o__valid" in (tmp_path / "crc.vcd").read_text()


def test_the_long_bench_compares_more_and_its_scenarios_run_by_name(cli):
    def compared(*options):
        return cli("verify", "block_code", "--no-report", "--json", *options).json["blocks"][0]["compared"]

    assert 0 < compared("--scenario", "long-stall-2") < compared() < compared("--long") / 3
    assert cli("verify", "--long", "--formal").status == 2
