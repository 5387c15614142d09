"""`--decoder fixed` and `word-lengths`."""

import pytest


def test_rx_and_bler_take_the_fixed_decoder(cli):
    cli("tx", "--tones", "3", "--tbs", "88", "--text", "hello", "-o", "sent.sigmf-meta")
    (burst,) = cli("rx", "sent.sigmf-meta", "--decoder", "fixed", "--json").json["bursts"]
    assert bytes.fromhex(burst["hex"]).startswith(b"hello")
    options = "--tbs", "88", "--snr=-8,8", "--blocks", "40", "--workers", "1", "--json"
    assert [point["errors"] for point in cli("bler", "--decoder", "fixed", *options).json["points"]] == [40, 0]


def test_verify_ends_in_the_gateware_decoder(cli):
    loopback = cli("verify", "--tones", "6", "--text", "hello", "--no-report", "--json").json["sent"]["loopback"]
    assert (loopback["passed"], loopback["crc_ok"], loopback["first_mismatch"]) == (True, True, None)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--soft-bits", "9"], "soft-bits must be"),
        (["--blocks", "5"], "at least 1 / 5"),
        (["--set", "soft_bits=4"], "--soft-bits"),
        (["--plot", "loss.txt"], "must end in"),
    ],
)
def test_word_lengths_refuses_bad_input(cli, words, complaint):
    result = cli("word-lengths", *words, "--json")
    assert result.status == 2
    assert complaint in result.json["error"]


@pytest.mark.slow
def test_shorter_words_lose_more_and_take_less(cli, tmp_path):
    options = "--soft-bits", "3", "6", "--tbs", "256", "--blocks", "300", "--plot", "loss.png", "--json"
    short, usual = cli("word-lengths", *options).json["word_lengths"]
    assert short["loss_db"] > usual["loss_db"]
    assert short["lut"] < usual["lut"]
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")
