"""A class's CRC submissions, good and bad. Run it to write one of 50: python tests/labs/classroom.py DIR."""

import sys
from pathlib import Path

SOLUTIONS = Path(__file__).with_name("solutions")
VERILOG, VHDL, AMARANTH = ((SOLUTIONS / name).read_text() for name in ("crc.v", "crc.vhd", "crc_amaranth.py"))


def with_line(line):
    return VERILOG.replace("endmodule", f"{line}\nendmodule")


#: By file name: the text, its marks or None if it has none, and what its feedback says.
BAD = {
    "typo.v": (VERILOG.replace("left != 0;", "left != 0"), 0, "does not compile. Line 1"),
    "typo_vhdl.vhd": (VHDL.replace("end if;", "end;", 1), 0, "does not compile. Line 39"),
    "misnamed.v": (VERILOG.replace("module crc", "module top"), 10, ""),
    "empty.v": ("", None, "No design"),
    "essay.pdf": ("%PDF", None, "No design"),
    "stalls.v": (VERILOG.replace("o_valid && o_ready;", "o_valid;"), 8, "ready is ignored"),
    "hangs.v": (
        # Verilator would drop a loop that had no effect.
        with_line('integer n = 0; always @(posedge clk) while (left != 99) begin n = n + 1; if (!n) $write("."); end'),
        0,
        "ran for more than",
    ),
    "floods.v": (with_line('always @(posedge clk) while (left != 99) $display("%0999d", r);'), 0, "printed or wrote"),
    "finishes.v": (with_line("always @(posedge clk) if (left == 3) $finish;"), 0, "ended the simulation early"),
    "eats.py": (f"{AMARANTH}\nhoard = []\nwhile True:\n    hoard.append(b'x' * 10**7)\n", 0, "memory"),
    "exits.py": (f"{AMARANTH}\nimport os\nos._exit(0)\n", 0, "ended its process"),
}


def write_class(folder, copies):
    """Gives the marks that each should get. Every good design differs from the rest, so that none shares a build."""
    files = {name: (text, marks) for name, (text, marks, _) in BAD.items()}
    for n in range(copies):
        files[f"=1+{n} <img src=x>.v"] = (with_line(f"wire spare_{n};"), 10)
        files[f"Zoë {n}/lab 1/CRC.vhd"] = (f"{VHDL}-- {n}\n", 10)
        files[f"amaranth {n}.py"] = (AMARANTH.replace("place", f"place_{n}"), 10)
    for name, (text, _) in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    (folder / ".DS_Store").touch()
    return {Path(name.partition("/")[0]).stem: marks for name, (_, marks) in files.items()}


if __name__ == "__main__":
    write_class(Path(sys.argv[1]), copies=13)
