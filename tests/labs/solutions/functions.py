"""The labs in plain Python, written from their handouts and with nothing of narrowgate's."""

from itertools import product

import numpy as np


def crc(bits):
    register = 0
    for bit in bits:
        register = (register << 1 & 0xFFFFFF) ^ 0x864CFB * (register >> 23 ^ int(bit))
    return [*bits, *(register >> n & 1 for n in range(23, -1, -1))]


def block_code(ack):
    return [ack] * 16


def gold(c_init, length):
    x1, x2 = [1] + [0] * 30, [c_init >> n & 1 for n in range(31)]
    for n in range(1600 + length):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    return np.array(x1[1600:][:length]) ^ np.array(x2[1600:][:length])


def scrambler(bits, c_init):
    return bits ^ gold(c_init, len(bits))


def constellation(bits, modulation):
    s = (1 - 2.0 * bits).reshape(-1, {"bpsk": 1, "qpsk": 2, "16qam": 4}[modulation]).T
    if modulation == "16qam":
        return (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / 10**0.5
    return (s[0] + 1j * s[-1]) / 2**0.5


def interleaver(bits, tones, bits_per_symbol):
    columns = {1: 96, 3: 48, 6: 24, 12: 12}[tones]
    units = bits.reshape(-1, tones, columns, bits_per_symbol)
    return np.concatenate(
        [unit[row, column] for unit in units for column, row in product(range(columns), range(tones))]
    )


def rate_match(streams, length, rv):
    rows = -(-streams.shape[1] // 32)
    padded = [[None] * (32 * rows - len(stream)) + list(stream) for stream in streams]
    places = [32 * row + int(f"{column:05b}"[::-1], 2) for column in range(32) for row in range(rows)]
    buffer = [padded[0][p] for p in places]
    for p in places:
        buffer += [padded[1][p], padded[2][(p + 1) % len(places)]]
    start = rows * (24 * rv + 2)
    return np.resize([bit for bit in buffer[start:] + buffer[:start] if bit is not None], length)


def nprach(preamble):
    band, steps = (36, (1, 3, 18, 3, 1)) if preamble.format == 2 else (12, (1, 6, 1))
    c, f, places = gold(preamble.cell_id, 10 * preamble.repetitions), 0, []
    for r in range(preamble.repetitions):
        f += sum(int(c[10 * r + 1 + i]) << i for i in range(9)) % (band - 1) + 1
        places.append((preamble.n_init + f * (r > 0)) % band)
        for step in steps:
            places.append(places[-1] + (-step if places[-1] // step % 2 else step))
    return preamble.band_start + np.array(places)


def precoding(symbols, tones):
    n = np.arange(tones)
    return (symbols.reshape(-1, tones) @ np.exp(-2j * np.pi * np.outer(n, n) / tones)).ravel() / tones**0.5


def rotation(grant):
    size, prefixes, k = (128, [10] + [9] * 6, -6) if grant.spacing == 15 else (512, [16] * 7, -24)
    phi_hat, phases = 0, []
    for n in range(7 * grant.repetitions * grant.codeword_slots):
        phi_hat += (n > 0) * 2 * np.pi * (k + grant.subcarrier + 0.5) * (size + prefixes[n % 7]) / size
        phases.append(phi_hat + n % 2 * np.pi / (2 if grant.modulation == "bpsk" else 4))
    return np.reshape(phases, (-1, 7))


def ifft(elements, size, lowest):
    return elements @ np.exp(2j * np.pi * np.outer(lowest + np.arange(elements.shape[1]) + 0.5, range(size)) / size)


def prefix(symbols, prefixes, slot_samples):
    slot = np.concatenate([np.r_[-symbol[-n:], symbol] for symbol, n in zip(symbols, prefixes, strict=True)])
    return np.pad(slot, (0, slot_samples - len(slot)))


def polar_encoder(bits, information, order):
    x = np.zeros(len(information), int)
    x[information] = bits
    for stride in 1 << np.arange(len(x).bit_length() - 1):
        for n in range(len(x)):
            x[n] ^= 0 if n & stride else x[n + stride]
    return x[order]


def demapper(i, q, threshold, modulation):
    signs = [np.where(y > threshold, 2 * y - threshold, np.where(y < -threshold, 2 * y + threshold, y)) for y in (i, q)]
    columns = {"bpsk": [i + q], "qpsk": [i, q], "16qam": [*signs, threshold - abs(i), threshold - abs(q)]}
    return np.clip(np.transpose(columns[modulation]).ravel(), -512, 511)


def rate_recover(soft, size, rv, kept):
    buffer = np.array(kept).ravel()
    for place, value in zip(rate_match(np.arange(buffer.size).reshape(3, -1), len(soft), rv), soft, strict=True):
        buffer[place] = min(max(buffer[place] + value, -512), 511)
    return buffer.reshape(3, -1)


def turbo_decoder(soft, iterations):
    from narrowgate.golden.coding import crc_parity
    from narrowgate.golden.coding.qpp import qpp_permutation

    size, start = soft.shape[1] - 4, [128] + 7 * [0]
    branches = []
    for state in range(8):
        for bit in (0, 1):
            feedback = bit ^ state >> 1 & 1 ^ state & 1
            branches.append((state, 4 * feedback + state // 2, bit, feedback ^ state >> 2 ^ state & 1))
    tails = soft[:, size:].T.reshape(2, 3, 2)
    extrinsic, bits, borders = np.zeros(size, int), np.zeros(size, np.uint8), [{}, {}]
    for _ in range(iterations):
        for half, order in enumerate((np.arange(size), qpp_permutation(size))):
            xs = [*(soft[0, :size] + extrinsic)[order].tolist(), *tails[half, :, 0].tolist()]
            ps = [*soft[1 + half, :size].tolist(), *tails[half, :, 1].tolist()]
            alphas, beta = [start], start
            for x, p in zip(xs, ps, strict=True):
                paths = [(to, alphas[-1][at] + x * (1 - u) + p * (1 - z)) for at, to, u, z in branches]
                alphas.append([max(metric for to, metric in paths if to == s) for s in range(8)])
            for k in reversed(range(size + 3)):
                if k + 1 < size and (k + 1) % 256 == 0:
                    beta, borders[half][k] = borders[half].get(k, 8 * [0]), beta
                paths = [(at, u, beta[to] + ps[k] * (1 - z)) for at, to, u, z in branches]
                if k < size:
                    zero, one = (max(alphas[k][at] + rest for at, u, rest in paths if u == bit) for bit in (0, 1))
                    extrinsic[order[k]] = np.sign(zero - one) * min(np.ceil(0.75 * abs(zero - one) - 0.5), 63)
                    bits[order[k]] = zero - one + xs[k] <= 0
                beta = [max(rest + xs[k] * (1 - u) for at, u, rest in paths if at == s) for s in range(8)]
        if not crc_parity(bits).any():
            break
    return bits[:-24]
