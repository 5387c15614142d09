"""Find out whether your own HDL is right, as it stands: Verilog, SystemVerilog, VHDL or Amaranth.

Ports with the usual names need no set-up. Where the names do not tell, it writes a map file for you to finish.
With --dump it judges a waveform from your own simulator. With --device it runs on a board. Sources run as code.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from ...cocotb_tests import BLOCKS
from ..checking import CheckResult, ErrorLimits, check_design, check_dump
from ..checking.accuracy import DEFAULT_LSB, DEFAULT_PEAK_PERCENT
from ..checking.targets import target_names
from ..files import check_writable
from .console import print_json, print_table
from .options.blocks import add_set_option, blocks_from
from .options.design import add_simulator_option
from .options.device import add_block_device_option
from .options.sources import add_source_options, asking_for_map, new_file, project_from, write_map
from .outputs import check_waves

_MOST_SHOWN = 96


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("block", metavar="BLOCK", help=f"what it should be: {', '.join(target_names())}")
    group = add_source_options(parser)
    group.add_argument("--write-map", metavar="FILE.toml", help="write the map that was inferred, to change it")
    group.add_argument("--dump", metavar="FILE", help="judge this VCD or FST file; with no files, --top is a scope")
    group = parser.add_argument_group("the check")
    text = f"the largest error of a fixed-point stage (default: {DEFAULT_LSB:g}, or {DEFAULT_PEAK_PERCENT:g} %% of RMS)"
    group.add_argument("--limit-lsb", type=float, metavar="N", help=text)
    group.add_argument("--limit-evm", type=float, metavar="PERCENT", help="the largest EVM (default for a waveform: 5)")
    group.add_argument("--seed", type=int, default=1, help="of the random stimulus (default 1)")
    group.add_argument("--waves", metavar="FILE.vcd", help="for the signals of a failure (default BLOCK.vcd)")
    add_set_option(group)
    add_simulator_option(group)
    add_block_device_option(group, "check it on a board")


def _waves(args: argparse.Namespace) -> str | Path:
    """The default replaces only a dump that an earlier check left."""
    default = Path(f"{args.block}.vcd")
    if args.waves or not default.exists():
        return args.waves or default
    with default.open("rb") as file:
        return default if b"narrowgate_bench" in file.read(1 << 16) else new_file(args.block, ".vcd")


def _check(args: argparse.Namespace) -> CheckResult:
    if args.set and args.block not in BLOCKS:
        raise ValueError(f"{args.block} has no parameters to --set")
    block = blocks_from(args, [args.block])[0] if args.set else args.block
    options: dict[str, Any] = {"map": args.map, "limits": ErrorLimits(args.limit_lsb, args.limit_evm)}
    if args.dump:
        if args.device is not None:
            raise ValueError("a dump is judged as it is, so --dump takes no --device")
        sources = project_from(args) if args.files else None
        return check_dump(block, args.dump, scope=None if sources else args.top, sources=sources, **options)
    if not args.files:
        raise ValueError("give the design's files, or a dump of its signals with --dump")
    check_waves(args.waves)
    if args.write_map:
        check_writable(args.write_map)
    return check_design(
        block,
        project_from(args),
        seed=args.seed,
        simulator=args.simulator,
        device=args.device,
        waves=_waves(args) if args.device is None else args.waves,
        on_map=lambda text: write_map(args.write_map, text) if args.write_map else None,
        on_step=lambda step: print(f"{step} ...", file=sys.stderr, flush=True),
        **options,
    )


def _shown(values: list[int]) -> str:
    is_bits = len(values) > 1 and set(values) <= {0, 1}
    most = _MOST_SHOWN if is_bits else _MOST_SHOWN // 6
    return ("" if is_bits else " ").join(map(str, values[:most])) + f" … ({len(values)} in all)" * (len(values) > most)


def _finding(value: Any) -> str:
    if isinstance(value, float) and 0 < value < 0.6 and (1 / value).is_integer():
        return f"1/{1 / value:g}"
    return (
        f"{value:.3g}"
        if isinstance(value, float) and abs(value) < 100
        else f"{value:.0f}"
        if isinstance(value, float)
        else str(value)
    )


def print_result(result: CheckResult) -> None:
    place = f", on {result.device}" if result.device else f", in {result.simulator}" if result.simulator else ""
    print(f"{result.top} as {result.name}{place}")
    findings = {name.replace("_", " "): _finding(value) for name, value in result.findings.items() if value is not None}
    for facts in filter(None, (result.mapping, findings)):
        print(*(f"  {name.ljust(max(map(len, facts)))}  {text}" for name, text in facts.items()), "", sep="\n")
    verdicts = {"fail": "FAIL", "not applicable": "n/a"}
    rows = (
        (
            s.name,
            f"{s.compared:,}" if s.compared else "",
            verdicts.get(s.verdict, s.verdict),
            s.detail * (s.verdict != "fail"),
        )
        for s in result.steps
    )
    print_table(("Step", "Values compared", "Verdict", ""), rows, left=(0, 2, 3))
    print(*result.notes, sep="\n", end="\n" * bool(result.notes))
    if failure := result.first_failure:
        print(f"\nFAIL. {failure.name}: {failure.detail}")
    if result.hint:
        print(f"Hint: {result.hint}")
    for number, frame in enumerate(result.smallest_input or ()):
        print("and then:" if number else "The smallest input that was found to fail:")
        print(*(f"  {name} = {_shown(values)}" for name, values in frame.items()), sep="\n")
    if result.waves:
        print(f"Its signals are in {result.waves}; the design is the instance `yours`.")
    if result.passed:
        print(f"\n{result.top} passes.")


def run(args: argparse.Namespace) -> int:
    with asking_for_map(args.block, args.write_map):
        result = _check(args)
    if args.json:
        facts = {"simulator": result.simulator, "device": result.device, "seed": args.seed}
        files = [str(path) for path in (result.waves, args.write_map) if path]
        print_json({"passed": result.passed, **facts, "blocks": [result.to_dict()], "files": files})
    else:
        print_result(result)
    return 0 if result.passed else 1
