"""No file is lost, no option is ignored in silence, and a hostile machine gets one line."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from narrowgate.golden import Grant, lut_waveform, receive, split_payload, transmit
from narrowgate.golden.channel import FRONT_ENDS
from narrowgate.golden.uplink import block_sizes
from narrowgate.host.engines import make_waveform
from narrowgate.host.iq import write_iq
from narrowgate.host.link import Link, journal, sweep
from narrowgate.host.reception import decode_recording
from narrowgate.platforms.tools.cache import cached

COMMAND = [sys.executable, "-m", "narrowgate.host.cli"]
GRANT = Grant(tbs=56)
QUICK_SWEEP = "bler --snr 0 --blocks 2 --workers 1"


def run(line, folder, stdout=subprocess.PIPE, **env):
    options = {"cwd": folder, "env": os.environ | env, "stdout": stdout, "stderr": subprocess.PIPE}
    return subprocess.run([*COMMAND, *line.split()], **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{QUICK_SWEEP} --config g.toml --csv g.toml", "inputs"),
        (f"{QUICK_SWEEP} --csv g.toml", "not a table of error rates"),
        ("tx --file p.cf32 -o p.cf32", "inputs"),
        ("tx --file link.cf32 -o ./p.cf32", "inputs"),
        ("tx --file b.sigmf-data -o b", "inputs"),
        ("rx a.sigmf-meta --pcap b.sigmf-data", "not a packet capture"),
        ("rx a --pcap a.sigmf-data", "inputs"),
        ("rx a --pcap x.png --plot x.png", "another output"),
        ("rx a --plot notes.png", "not a picture"),
        ("rx a --pcap -", "only samples"),
        ("verify crc --report site", "not a report"),
        ("lab grade crc site -o site", "not from an earlier marking"),
        ("tx -o kept.cf32", "read-only"),
    ],
)
def test_no_command_replaces_an_input_or_a_file_of_another_kind(cli, tmp_path, line, message):
    cli("tx", "-o", "a"), cli("tx", "-o", "b"), Path("site").mkdir()
    for name in ("g.toml", "p.cf32", "notes.png", "kept.cf32", "site/index.html", "site/results.json", "site/crc.v"):
        Path(name).write_text("tones = 3\n")
    Path("link.cf32").symlink_to("p.cf32"), Path("kept.cf32").chmod(0o400)
    before, result = contents(tmp_path), cli(*line.split())
    assert (result.status, message in result.err, contents(tmp_path) == before) == (2, True, True), result.err


def test_a_command_may_replace_what_it_wrote_and_keeps_the_files_mode(cli):
    for line in ("tx --engine lut -o lut", "rx lut --pcap a.pcap", f"{QUICK_SWEEP} --csv a.csv"):
        assert [cli(*line.split()).status for _ in range(2)] == [0, 0]
    Path("a.pcap").chmod(0o600)
    cli("rx", "lut", "--pcap", "a.pcap")
    assert Path("a.pcap").stat().st_mode & 0o777 == 0o600


def test_a_report_leaves_nothing_stale(cli):
    cli("verify", "crc", "--report", "r"), cli("tx", "-o", "r/transmitter")
    assert Path("r/transmitter.sigmf-data").exists()
    cli("verify", "crc", "--report", "r")
    assert os.listdir("r") == ["index.html"]


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_samples_go_to_standard_output_and_words_do_not(tmp_path, name):
    result = run(f"tx --tbs 56 --text hello -o {name}", tmp_path)
    assert np.array_equal(np.frombuffer(result.stdout, "c8") * 2048, lut_waveform(transmit(GRANT, b"hello")))
    assert (b"NPUSCH" in result.stderr, os.listdir(tmp_path)) == (True, [])


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        (f"{QUICK_SWEEP} --word-length 6", ["--word-length"]),
        (f"{QUICK_SWEEP} --word-length=6 --engine lut", []),
        (f"{QUICK_SWEEP} --format 2 --iterations 3", ["--iterations"]),
        ("tx --engine ideal --filter 120 --simulator icarus", ["--filter", "--simulator"]),
        ("tx --filter 120", []),
        ("tx --delta-ss 3", ["--delta-ss"]),
        ("export --vectors --preamble format=0 --tones 3 --cell-id 5", ["--tones"]),
    ],
)
def test_an_option_with_no_effect_gets_a_warning_and_no_refusal(cli, line, flags):
    result = cli(*line.split())
    warned = [words.split()[1] for words in result.err.splitlines() if "has no effect" in words]
    assert (result.status, warned) == (0, flags)


def test_any_option_that_a_command_never_reads_gets_the_warning_too(cli, monkeypatch):
    monkeypatch.setattr("narrowgate.host.cli.tx.run", lambda args: int(args.tones) - 3)
    result = cli("tx", "--tones", 3, "--rnti=5", "--json")
    assert (result.status, result.err) == (0, "warning: --rnti has no effect with these other options\n")


def test_a_sweep_does_not_resume_after_the_source_has_changed(tmp_path, monkeypatch):
    source = tmp_path / "golden" / "a.py"
    source.parent.mkdir()
    monkeypatch.setattr(journal, "__file__", str(tmp_path / "host" / "link" / "journal.py"))
    monkeypatch.setattr(journal, "_source_digest", journal._source_digest.__wrapped__)
    names = [source.write_text(text) and journal.Journal(tmp_path, Link(signal=GRANT), 0).path for text in "aab"]
    assert names[0] == names[1] != names[2]


def test_a_transmission_keeps_its_own_payload():
    bits = np.zeros(GRANT.tbs, np.uint8)
    sent = transmit(GRANT, bits)
    bits[:] = 1
    assert make_waveform(sent).annotations[0]["narrowgate:payload"] == "00" * 7


def test_what_a_caller_plainly_means_works():
    sent = transmit(GRANT, b"hello")
    assert receive(sent.waveform, sent).payload == b"hello\0\0"
    assert Link(signal=GRANT, front_end="usrp").front_end == FRONT_ENDS["usrp"]
    assert sweep(GRANT, 20, 2, workers=1)[0].to_dict()["errors"] == 0


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: write_iq("a.cf32", np.ones(9, complex)), "waveform"),
        (lambda: split_payload(GRANT, "text"), "payload"),
        (lambda: block_sizes(5), "tones"),
        (lambda: transmit({"tones": 3}, b"a"), "grant"),
        (lambda: Link(signal="tones=3"), "signal"),
        (lambda: receive(np.ones(9, complex), "ack"), "signal"),
        (lambda: decode_recording("a.sigmf-meta"), "recording"),
        (lambda: make_waveform(GRANT), "transmit"),
    ],
)
def test_anything_else_names_the_argument(call, name):
    with pytest.raises(ValueError, match=name):
        call()


def test_a_files_text_cannot_command_the_terminal(cli):
    cli("tx", "-o", "a")
    document = json.loads(Path("a.sigmf-meta").read_text())
    document["annotations"][0]["narrowgate:grant"]["\x1b[2Jkey"] = 1
    Path("a.sigmf-meta").write_text(json.dumps(document))
    error = cli("rx", "a").err
    assert ("\x1b" in error, "x1b[2Jkey" in error) == (False, True)


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_text(""), lambda path: path.write_text("nood"), Path.unlink]
)
def test_a_damaged_build_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("NARROWGATE_CACHE", str(tmp_path))
    made = []

    def build():
        return cached("test", ["a"], lambda folder: made.append((folder / "a").write_text("good"))) / "a"

    build(), damage(build())
    assert (build().read_text(), len(made)) == ("good", 2)


KERNEL = "from narrowgate.golden.compiled import kernel\n@kernel()\ndef twice(x):\n    return 2 * x\nprint(twice(21))\n"


def test_a_kernel_runs_with_a_damaged_cache_and_with_nowhere_to_keep_one(tmp_path):
    def answer(**env):
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | env
        return subprocess.run([sys.executable, "a.py"], cwd=tmp_path, env=environment, capture_output=True).stdout

    (tmp_path / "a.py").write_text(KERNEL)
    assert answer() == b"42\n"
    kept = list((tmp_path / "__pycache__").glob("*.nb?"))
    for path in kept:
        path.write_bytes(path.read_bytes()[:20])
    assert (len(kept), answer()) == (2, b"42\n")
    # No folder can be made within a file, not even by root.
    (tmp_path / "__pycache__").rename(tmp_path / "old"), (tmp_path / "__pycache__").touch()
    assert answer(HOME=str(tmp_path / "a.py"), XDG_CACHE_HOME=str(tmp_path / "a.py")) == b"42\n"


def test_a_sweep_runs_with_a_home_that_cannot_be_written(cli, monkeypatch, caplog):
    Path("file").touch(), monkeypatch.setenv("NARROWGATE_CACHE", "file/cache")
    assert (cli(*QUICK_SWEEP.split()).status, "cannot be resumed" in caplog.text) == (0, True)


def test_it_builds_with_a_space_in_the_temporary_folders_name(tmp_path):
    (folder := tmp_path / "my files").mkdir()
    # The comment keeps the build from being found in the cache.
    script = (
        "from narrowgate.cocotb_tests.harness.simulators import build\n"
        f"source = 'module t(input a); endmodule // {time.time_ns()}'\n"
        "build('verilator', {'t.v': source}, 't', per_cycle=False, waves=False)"
    )
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(folder)}).returncode == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
@pytest.mark.parametrize("line", ["tx -o a.cf32 --json", "tx -o a.cf32", "tx -o -", "tx --tones 5 --json"])
def test_a_full_standard_output_gets_one_line(tmp_path, line):
    with open("/dev/full", "wb") as full:
        result = run(line, tmp_path, stdout=full)
    assert (result.returncode, result.stderr.count(b"\n"), b"error" in result.stderr) == (2, 1, True), result.stderr


def test_a_full_disk_names_the_file_and_leaves_nothing(tmp_path):
    script = "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))\n"
    script += "from narrowgate.host.cli import main; sys.exit(main())"
    result = subprocess.run(
        [sys.executable, "-B", "-c", script, "tx", "-o", "a.cf32"], cwd=tmp_path, capture_output=True
    )
    assert (result.returncode, b"cannot write a.cf32" in result.stderr, os.listdir(tmp_path)) == (2, True, [])


def test_an_ascii_locale_gets_its_result(tmp_path):
    write_iq(tmp_path / "a.sigmf-meta", make_waveform(transmit(GRANT, b"hello")))
    result = run("measure a", tmp_path, LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert (result.returncode, b"PASS" in result.stdout) == (0, True)


def test_ctrl_c_during_start_up(cli, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("narrowgate.host.cli.import_module", interrupted)
    result = cli("tx")
    assert (result.status, result.err) == (130, "narrowgate tx: interrupted\n")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.005)
    return found


def test_a_closed_terminal_leaves_no_temporary_file(tmp_path):
    line = "tx --tones 1 --spacing 3.75 --tbs 1000 --repetitions 128 -o a.sigmf-meta"
    default_hangup = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*COMMAND, *line.split()], cwd=tmp_path, preexec_fn=default_hangup) as process:
        assert wait_until(lambda: any(path.stat().st_size for path in tmp_path.iterdir()))
        process.send_signal(signal.SIGHUP)
    assert os.listdir(tmp_path) == []


def test_a_sweep_that_is_killed_as_its_workers_start_leaves_no_orphan(tmp_path):
    line = "bler --blocks 100000 --workers 2 --no-resume"
    with subprocess.Popen([*COMMAND, *line.split()], cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        children = wait_until(lambda: len(found := psutil.Process(process.pid).children()) >= 3 and found)
        process.kill()

    def running():
        return [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]

    assert wait_until(lambda: not running())
