"""Finding a design among a user's files, reading its ports, and saying what is wrong with them."""

import codecs

import pytest
from checking.copies import CRC_BYTES, DESIGNS, copy_of, ghdl, icarus

from narrowgate.host.checking.inference import infer
from narrowgate.host.checking.map_file import MapFile
from narrowgate.host.checking.pinmap import PinMap
from narrowgate.host.checking.targets import forms_of
from narrowgate.host.hdl import HdlError, HdlPort, Project, load_design

SCRAMBLER = DESIGNS / "scrambler"


def test_a_list_a_folder_and_one_file_give_the_same_design(tmp_path):
    folder = copy_of("scrambler", tmp_path / "Übung $1 (é)")
    (folder / "project.runs").mkdir()
    (folder / "project.runs" / "netlist.v").write_text("module gold(input a); endmodule")
    options = {"defines": {"WARM_UP": "1600"}}
    projects = [
        Project(paths=[folder / "files.f"]),
        Project(paths=[folder], **options),
        Project(paths=[folder / "rtl" / "lte_scrambler.sv"], includes=[folder / "inc"], **options),
    ]
    for design in map(load_design, projects):
        assert design.top == "lte_scrambler"
        assert {path.name for path in design.origins.values()} == {
            "lte_scrambler.sv",
            "gold.sv",
            "gold_pkg.sv",
            "taps.svh",
        }
        assert HdlPort(name="i_c_init", is_input=True, width=31) in design.ports


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "cp1252"), (b"", "utf-16")])
def test_files_are_read_however_they_were_saved(tmp_path, mark, encoding):
    folder = copy_of("scrambler", tmp_path)
    for path in (path for path in folder.rglob("*") if path.is_file()):
        text = f"// Prüfung\n{path.read_text()}".replace("\n", "\r\n").replace("rtl/", "rtl\\")
        path.write_bytes(mark + text.encode(encoding))
    assert load_design(Project(paths=[folder / "files.f"])).top == "lte_scrambler"


def test_parameters_set_the_widths_of_ports():
    design = load_design(Project(paths=[DESIGNS / "turbo_parallel.v"], parameters={"K": "0x40"}))
    assert {port.name: port.width for port in design.ports}["din"] == 64


@icarus
def test_a_table_is_found_by_its_name_when_its_path_is_another_machines(cli, tmp_path):
    (tmp_path / "codes.mem").write_text("0000\nffff\n")
    table = 'reg [15:0] codes[0:1]; initial $readmemh("C:/Users/me/lab/codes.mem", codes);'
    (tmp_path / "top.v").write_text(
        f"module top(input ack, output [15:0] code); {table} assign code = codes[ack]; endmodule"
    )
    assert cli("check", "block_code", "top.v", "--simulator", "icarus").status == 0


@ghdl
def test_vhdl_may_use_xilinxs_primitives(cli, tmp_path):
    (tmp_path / "top.vhd").write_text("""library ieee, unisim; use ieee.std_logic_1164.all; use unisim.vcomponents.all;
        entity top is port (clk, ack : in std_logic; code : out std_logic_vector(15 downto 0)); end;
        architecture rtl of top is signal flipped, delayed, held, same : std_logic; begin
          a : LUT1 generic map (INIT => x"1") port map (I0 => ack, O => flipped);
          b : SRL16E port map (CLK => clk, CE => '1', A0 => '1', A1 => '0', A2 => '0', A3 => '0',
                               D => flipped, Q => delayed);
          c : FDRE port map (C => clk, CE => '1', R => '0', D => delayed, Q => held);
          d : INV port map (I => held, O => same);
          code <= (others => same);
        end;""")
    assert cli("check", "block_code", "top.vhd").status == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "place"),
    [
        ("crc_valid_only.v", "reg was_valid;", "reg was_valid", "crc_valid_only.v:4:"),
        ("crc_valid_only.v", "input rst_n,", "input rst_n", "crc_valid_only.v:2:"),
        pytest.param(
            "crc_valid_only.v", "crc_out <= remainder", "crc_out <= nothing", "crc_valid_only.v:8:", marks=icarus
        ),
        (
            "crc_valid_only.v",
            "reg was_valid;",
            "reg was_valid; helper h();",
            "crc_valid_only.v:4: unknown module 'helper'",
        ),
        ("scrambler", "31'hF", "31'hF +", "gold.sv:7:"),
        pytest.param("dft_parallel.vhd", "re := 0.0;", "re := 0;", "dft_parallel.vhd:26:", marks=ghdl),
        ("qpsk.py", "m = Module()", "m = Modul()", "qpsk.py:20: NameError"),
    ],
)
def test_a_mistake_is_told_at_the_users_own_line(cli, tmp_path, name, old, new, place):
    path = copy_of(name, tmp_path, old, new)
    block = "dft" if "dft" in name else "crc"
    done = cli("check", block, path / "files.f" if path.is_dir() else path, "--simulator", "icarus")
    assert done.status == 2
    assert place in done.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("project", "complaint"),
    [
        ({"paths": ["nowhere.v"]}, "nowhere.v does not exist"),
        ({"paths": [DESIGNS]}, "one language at a time"),
        (
            {"paths": [DESIGNS / "transform.v", DESIGNS / "crc_running.v"]},
            "crc_running or transform; choose one with --top",
        ),
        ({"paths": [CRC_BYTES], "top": "crc"}, "there is crc_bytes"),
        ({"paths": [CRC_BYTES], "parameters": {"WIDTH": "3"}}, "it has POLYNOMIAL"),
        (
            {"paths": [CRC_BYTES], "parameters": {"POLYNOMIAL": '1)) x(); initial $system("ls'}},
            "a number or a quoted string",
        ),
        ({"paths": [SCRAMBLER / "rtl"]}, "give its folder with --include"),
        pytest.param({"paths": [DESIGNS / "crc_start_done.vhd"]}, "--parameter polynomial=VALUE", marks=ghdl),
        ({"paths": [DESIGNS / "qpsk.py"], "parameters": {"gain": "2"}}, "Qpsk cannot be made"),
    ],
)
def test_what_is_unclear_is_named(project, complaint):
    with pytest.raises(ValueError, match=complaint):
        load_design(Project(**project))


def test_a_module_that_two_files_define_must_be_chosen(tmp_path):
    (tmp_path / "top.v").write_text("module top(input a); part p(a); endmodule")
    for number in (1, 2):
        (tmp_path / f"part{number}.v").write_text(f"module part(input a); wire w{number}; endmodule")
    with pytest.raises(HdlError, match=r"part is defined more than once"):
        load_design(Project(paths=[tmp_path / "top.v"]))
    design = load_design(Project(paths=[tmp_path / "top.v", tmp_path / "part2.v"]))
    assert {path.name for path in design.origins.values()} == {"top.v", "part2.v"}


def ports(inputs, outputs):
    named = (
        (word.partition(":"), is_input)
        for text, is_input in ((inputs, True), (outputs, False))
        for word in text.split()
    )
    return [HdlPort(name=name, is_input=is_input, width=int(width or 1)) for (name, _, width), is_input in named]


@pytest.mark.parametrize(
    ("block", "inputs", "outputs"),
    [
        (
            "crc",
            "aclk aresetn s_axis_tdata:8 s_axis_tvalid s_axis_tlast m_axis_tready",
            "m_axis_tdata:8 m_axis_tvalid m_axis_tlast s_axis_tready",
        ),
        ("crc", "clk_i rst_ni data_i valid_i last_i ready_i", "data_o valid_o last_o ready_o"),
        ("crc", "CLK nRST DataIn DataInValid DataInLast OutReady", "DataOut DataOutValid DataOutLast InReady"),
        ("crc", "i_clk i_rstn i_bit i_vld i_eop i_rdy", "o_bit o_vld o_eop o_rdy"),
        ("crc", "sys_clk reset_n din din_valid din_last dout_ready", "dout dout_valid dout_last din_ready"),
        (
            "crc",
            "clk rst_b sink_data sink_valid sink_endofpacket source_ready",
            "source_data source_valid source_endofpacket sink_ready",
        ),
    ],
)
def test_the_usual_names_need_no_map(block, inputs, outputs):
    found = infer(forms_of(block)[0], ports(inputs, outputs), PinMap(), {})
    fed, sent = ([word.partition(":")[0] for word in text.split()] for text in (inputs, outputs))
    assert [wire.port.name for wire in found.pins.clocks] == fed[:1]
    assert [str(wire) for wire in found.pins.resets] == [f"!{fed[1]}"]
    roles = ("bit", "valid", "last", "ready")
    assert [str(found.pins["i"][role]) for role in roles] == [*fed[2:5], sent[3]]
    assert [str(found.pins["o"][role]) for role in roles] == [*sent[:3], fed[5]]


@icarus
def test_odd_names_get_a_map_to_finish(cli, tmp_path):
    path = copy_of("crc_valid_only.v", tmp_path, "input data_in, input valid_in,", "input foo, input bar, input test,")
    path.write_text(path.read_text().replace("data_in", "foo").replace("valid_in", "bar"))
    words = ["check", "crc", path, "--simulator", "icarus"]
    assert "Fill in crc-map.toml" in cli(*words).err
    text = (tmp_path / "crc-map.toml").read_text()
    assert 'i.bit is still "?"' in cli(*words, "--map", "crc-map.toml").err
    for old, new in (
        ('bit = "?"', 'bit = "foo"\nvalid = "bar"'),
        ('"foo" = "?"', ""),
        ('"bar" = "?"', ""),
        ('"test" = "?"', "test = 0"),
    ):
        text = text.replace(old, new)
    (tmp_path / "crc-map.toml").write_text(text)
    assert cli(*words).status == 2
    assert (tmp_path / "crc-map.toml").read_text() == text
    assert cli(*words, "--map", "crc-map.toml", "--write-map", "whole.toml").status == 0
    assert cli(*words, "--map", "whole.toml").status == 0


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version = 2", "version 1 only"),
        ("[i]\nbit = 'dta'", "did you mean data"),
        ("[i]\nbit = 'data[8]'", "only the bits 7 to 0"),
        ("[i]\nvalid = 'data'", "must be one bit"),
        ("[o]\nbit = 'data'", "must be an output"),
        ("[i]\nbitt = 'data'", r"a key of \[i\] must be bit"),
        ("sizes = [0]", "a size must be 1 to"),
        ("i = 3", "must be a table"),
        ("[tie]\ndata = 256", "does not fit in 8 bits"),
        ("clock = ", "not valid TOML"),
    ],
)
def test_a_wrong_map_is_refused(tmp_path, text, complaint):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        MapFile.read(tmp_path / "map.toml").pins(forms_of("crc")[0], ports("clk data:8", "crc:24"))
