"""The loss of the integer chain against the floating max-log decoder, at 10 % and 1 % BLER. One core."""

from narrowgate.golden import Grant
from narrowgate.golden.decoder import DEFAULT_DECODER
from narrowgate.host.link import Link, decoder_losses

LEVELS = (0.1, 0.01)
#: On 12 tones: each grant's other fields, how the channel is known, and the blocks at each SNR.
CASES = (
    ({"tbs": 16, "resource_units": 1}, "known", 20_000),
    ({"tbs": 256, "resource_units": 3}, "known", 10_000),
    ({"tbs": 1000, "resource_units": 10}, "known", 5000),
    ({"tbs": 2536, "resource_units": 10}, "known", 5000),
    ({"tbs": 2536, "resource_units": 5, "modulation": "16qam"}, "known", 5000),
    ({"tbs": 16, "resource_units": 1, "repetitions": 128}, "known", 4000),
    ({"tbs": 256, "resource_units": 3, "repetitions": 4}, "scheduled", 4000),
)


def main() -> None:
    print("| K | Grant | Channel | Blocks | Floating at 10 % | Loss | Floating at 1 % | Loss |\n" + "| --- " * 8 + "|")
    for fields, sync, blocks in CASES:
        grant = Grant(tones=12, **fields)
        losses = decoder_losses(Link(signal=grant, sync=sync), [DEFAULT_DECODER], LEVELS, blocks)
        figures = " | ".join(f"{each.floating_db:.2f} dB | {each.loss_db:.2f} dB" for each in losses)
        shape = f"{grant.modulation.upper()}, {grant.resource_units} RU × {grant.repetitions}"
        channel = "known" if sync == "known" else "estimated"
        print(f"| {grant.tbs + 24} | {shape} | {channel} | {blocks:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
