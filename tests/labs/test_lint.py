"""The lint names a mistake at its line, and says nothing of sound designs."""

import pytest

from labs.mistakes import CASES, SOLUTIONS, changed, write_files
from narrowgate.host.hdl import Project, load_design
from narrowgate.host.hdl.lint import lint
from support import needs


def report_on(folder, name, text):
    return lint(load_design(Project(paths=[write_files(folder, {name: text}) / name]), "m"))


def module(body):
    return f"module m(input clk, rst, a, input [1:0] s, output reg [3:0] y, output [3:0] w);\n{body}\nendmodule\n"


FLOP = "always @(posedge clk) y <= a;"
PART = "endmodule module p(input a, output b); wire t; assign t = !a; assign b = t;"


@pytest.mark.parametrize(
    ("body", "kinds"),
    [
        ("assign w = y; always @* case (s) 0: y = 1; 1: y = 2; endcase", ["latch"]),
        ("assign w = y; always @* case (s) 0, 1: y = 1; 2, 3: y = 2; default: ; endcase", []),
        ("assign w = y; reg t; always @(a, s) begin y = 0; if (a) begin t = s[0]; y = t; end end", []),
        (f"{FLOP} assign w[1:0] = s; assign w[3:2] = s;", []),
        (f"{FLOP} assign w[2:0] = s; assign w[3:2] = s;", ["drivers"]),
        (f"{FLOP} wire [3:0] t = 0; assign t = y; assign w = t;", ["drivers"]),
        (f"{FLOP} assign w = a ? y : 4'bz; assign w = a ? 4'bz : 4'd1;", ["drivers?"]),
        (f"{FLOP} assign w[1:0] = s;", ["undriven"]),
        (f"{FLOP} wire [1:0] t = y; assign w = t;", ["width"]),
        (f"{FLOP} assign w = y[4:1];", ["index"]),
        (f"{FLOP} genvar g; for (g = 0; g < 4; g = g + 1) assign w[g] = g == 0 ? a : y[g - 1];", []),
        (f"{FLOP} p p0(a, w[0]), p1(a, w[1]), p2(a, w[2]), p3(a, w[3]); {PART}", []),
        (f"{FLOP} assign w = y; p p0(a, w[0]); {PART}", ["drivers"]),
        ("reg [3:0] t; assign w = t; integer k; always @(posedge clk) for (k = 0; k < 4; k = k + 1) y[k] <= a;"
         "always @(posedge clk) for (k = 0; k < 4; k = k + 1) t[k] <= a;", []),
        (f"{FLOP} reg [3:0] t [0:3]; assign w = t[s]; always @(posedge clk) t[s] <= y;"
         "always @(posedge clk) t[a] <= 0;", []),
        (f"{FLOP} reg [3:0] t [0:3]; assign w = t[s]; initial $readmemh(\"t.hex\", t);", []),
        ("assign w = y; task put(input v); y <= v; endtask always @(posedge clk) put(a);", []),
        ("assign w = y; always @(posedge clk) if (!rst) y <= y + a; else y <= 0;", []),
        ("assign w = y; always @(posedge clk) if (rst == 0) y <= 0; else y <= y + a;", ["polarity"]),
    ],
)  # fmt: skip
def test_verilog(tmp_path, body, kinds):
    """A question mark is for a finding of a fatal kind that is only a warning here."""
    findings = report_on(tmp_path, "m.v", module(body)).findings
    assert [f.kind + "?" * (f.kind == "drivers" and not f.is_fatal) for f in findings] == kinds


VHDL = (SOLUTIONS / "crc.vhd").read_text()
O_BIT = "o_bit <= remainder(23) when state = parity else held;"
PROCESS = "process (%s) begin if state = parity then o_bit <= remainder(23); %s end if; end process;"


@needs("ghdl")
@pytest.mark.parametrize(
    ("changes", "found"),
    [
        (
            [O_BIT, PROCESS % ("state", "else o_bit <= held;")],
            "line 21: the sensitivity list lacks `held`, `remainder`",
        ),
        ([O_BIT, PROCESS % ("all", "")], "line 21: `o_bit` is a latch"),
        ([O_BIT, O_BIT.replace(" else held", "")], "line 21: `o_bit` is a latch"),
        ([O_BIT, f"{O_BIT} o_last <= '0';"], "line 22: `o_last` has two drivers, here and at line 21"),
        (["rst = '1'", "rst = '0'"], "line 27: the reset has the wrong polarity"),
    ],
)
def test_vhdl(tmp_path, changes, found):
    (finding,) = report_on(tmp_path, "crc.vhd", changed(*changes, text=VHDL)).findings
    assert found in str(finding)


@needs("ghdl")
@pytest.mark.parametrize("path", [*SOLUTIONS.glob("[cs]*.*v*"), CASES / "unisim.vhd"], ids=lambda path: path.name)
def test_a_right_solution_has_no_findings(path):
    assert lint(load_design(Project(paths=[path]))).findings == []
