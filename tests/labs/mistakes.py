"""Students' mistakes, and some right designs, each as a few changes to one right CRC."""

from pathlib import Path

CASES, SOLUTIONS = (Path(__file__).with_name(name) for name in ("cases", "solutions"))
GOOD = (CASES / "good.v").read_text()
RESET, O_BIT = "r <= 0; n <= 0; tail <= 0;", "assign o_bit = tail ? r[23] : i_bit;"
SHIFT = "r <= (r << 1) ^ ((r[23] ^ i_bit) ? 24'h864CFB : 24'h0);"
STEP = """module step(input [23:0] r, input x, output [23:0] y);
  assign y = r << 1 ^ (r[23] ^ x ? 24'h864CFB : 0);
endmodule
"""
BENCH = """module crc_tb;
  reg clk = 0, rst = 1; wire a, b, c, d;
  crc dut(clk, rst, 1'b1, 1'b0, 1'b1, a, b, c, d, 1'b1);
  always #5 clk = ~clk;
  initial begin #20 rst = 0; #200 $display("done"); $finish; end
endmodule
"""


def changed(*changes, text=GOOD):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def added(line, text=GOOD):
    """It becomes line 26."""
    return changed("endmodule", f"  {line}\nendmodule", text=text)


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


USES_STEP = changed(SHIFT, "r <= nx;", "reg tail;", "reg tail; wire [23:0] nx; step s(r, i_bit, nx);")
WRONG = changed("864CFB", "800063")
SLOW = changed(
    *("reg tail;", "reg tail; reg [7:0] w; wire on = w == 127;"),
    *("= o_ready && !tail", "= on && o_ready && !tail", "= i_valid || tail", "= on && (i_valid || tail)"),
    text=added("always @(posedge clk) if (rst || o_valid && o_ready) w <= 0; else if (!on) w <= w + 1;"),
)
#: By name: the design, its mark, and what its feedback or its warnings say.
SEEN = {
    "skeleton_left": (added("assign o_last = 0;"), 0, "line 26: `o_last` has two drivers, here and at line 12"),
    "uninit_tail": (changed(RESET, "r <= 0; n <= 0;"), 9, "rst does not set `tail` (crc.v, line 8)"),
    "uninit_r": (changed(RESET, "n <= 0; tail <= 0;"), 9, "rst does not set `r` (crc.v, line 6)"),
    "flag_not_reset": (changed(RESET, "r <= 0; n <= 0;", "reg tail;", "reg tail = 0;"), 9, "does not set `tail`"),
    "two_drivers": (added("always @(posedge clk) if (rst) tail <= 0;"), 0, "line 26: `tail` has two drivers"),
    "latch": (
        changed(O_BIT, "reg b; always @* if (tail) b = r[23]; else if (i_valid) b = i_bit; assign o_bit = b;"),
        10,
        "line 11: `b` is a latch",
    ),
    "narrow_reg": (changed("[23:0] r", "[22:0] r"), 0, "line 11: an index is out of range: cannot refer to element 23"),
    "sensitivity": (
        changed(O_BIT, "reg b; always @(tail) if (tail) b = r[23]; else b = i_bit; assign o_bit = b;"),
        0,
        "line 11: the sensitivity list lacks `i_bit`, `r`",
    ),
    "active_low": (changed("if (rst)", "if (!rst)"), 0, "line 14: the reset has the wrong polarity"),
    "rst_n_port": (changed("wire rst,", "wire rst_n,", "(rst)", "(!rst_n)"), 0, "Your module has no port `rst`"),
    "never_ready": (
        changed("= o_ready && !tail", "= 0", "= i_valid || tail", "= tail"),
        0,
        "The last transfers: i, none; o, none",
    ),
    "xilinx_prim": (added("wire unused; FDRE f(.C(clk), .CE(1'b1), .R(rst), .D(i_bit), .Q(unused));"), 10, ""),
    "tb_in_file": (f"`timescale 1ns / 1ps\n{GOOD}{BENCH}", 10, ""),
}
FURTHER = {
    "counter_not_reset": (changed(RESET, "r <= 0; tail <= 0;"), 9, "rst does not set `n`"),
    "part_reset": (changed(RESET, "r[22:0] <= 0; n <= 0; tail <= 0;"), 9, "rst does not set `r`"),
    "never_assigned": (changed("reg tail;", "reg tail, off;", "&& n == 23;", "&& n == 23 && !off;"), 9, "as all ones"),
    "counter_not_cleared": (changed("tail <= 0; n <= 0; end", "tail <= 0; end"), 8, "state is not cleared"),
    "counter_too_narrow": (changed("[4:0] n", "[3:0] n"), 0, "o_last"),
    "ready_ignored": (changed("if (o_valid && o_ready)", "if (o_valid)"), 8, "ready is ignored"),
    "last_without_valid": (
        changed("    end\n  end\n", "    end else if (i_last && !i_valid && r != 0) tail <= 1;\n  end\n"),
        9,
        "valid is ignored",
    ),
    "misspelt_wire": (changed("assign o_last =", "assign o_lst ="), 0, "`o_last` is used, and nothing drives it"),
    "port_left_open": (changed("s(r, i_bit, nx)", "s(.r(r), .y(nx))", text=USES_STEP) + STEP, 0, "`x` is used"),
    "blocking_race": (
        added("reg seen; always @(posedge clk) seen <= tail;", changed("tail <=", "tail =")),
        0,
        "`tail` is assigned with `=` on a clock edge",
    ),
    "blocking_in_one_block": (
        changed("n <= n + 1;", "", "n <= 0; end", "n <= 0; end else n <= n + 1;").replace("<=", "="),
        10,
        "",
    ),
    "wrong_polynomial": (WRONG, 0, "CRC24B"),
}
