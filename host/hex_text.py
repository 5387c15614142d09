"""Bytes from hex, as people type it and as tools print it."""

import ast
import re
import warnings

_AMBIGUOUS = "; if it is all payload, write it without spaces or commas"


def _digits(text: str) -> bytes:
    """Groups of digits. A group with a prefix, such as 0x5, may have dropped its first zero."""
    groups = []
    for group in filter(None, re.split(r"""[\s:,;_\-"'`{}\[\]()]+|(?=\\x)""", text.lower())):
        digits = re.sub(r"^(0x|\\x|\$)", "", group)
        if stray := re.search(r"[^0-9a-f]", digits):
            raise ValueError(f"hex may hold only the digits 0-9 and a-f, not {stray.group()!r}")
        if len(digits) % 2 and (len(digits) > 1 or digits == group):
            raise ValueError(f"hex needs two digits for each byte, and {digits!r:.40} has an odd number")
        groups.append(digits.zfill(2) if digits else "")
    return bytes.fromhex("".join(groups))


def _dump_line(text: str) -> bytes:
    """What follows a dump's offset, less the column that shows the same bytes as characters."""
    for gap in re.finditer(r" {2,}(?=\S)", text):
        if not re.fullmatch(r"([0-9a-fA-F]{2} *)+", text[: gap.start()]):
            break
        data, shown = bytes.fromhex(text[: gap.start()]), text[gap.end() :]
        characters = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data).replace(" ", "")
        if shown.replace(" ", "") in (characters, f"|{characters}|", f">{characters}<"):
            return data
    return _digits(text)


def _dump(lines: list[str]) -> bytes:
    """From xxd, hexdump -C, od -t x1 or Wireshark. Each line opens with the count of the bytes before it."""
    data = b""
    for line in lines:
        if line == "*":
            raise ValueError("the dump leaves out lines that repeat; make it again with -v")
        offset, rest = [*line.split(None, 1), ""][:2]
        if offset.lower().removeprefix("0x").rstrip(":").lstrip("0") not in (
            f"{len(data):{base}}".lstrip("0") for base in "xo"
        ):
            raise ValueError(f"the dump has {len(data)} bytes before the line that opens with {offset!r:.20}")
        if len(offset) == 7 and re.match(r"\w{4}", rest):
            raise ValueError("hexdump and od show words with their bytes exchanged; use xxd or hexdump -C")
        data += _dump_line(rest)
    return data


def parse_hex(text: str) -> bytes:
    """Digits may be grouped in any usual way. A dump's offsets and the length in a modem's AT command are dropped.

    >>> [parse_hex(text).hex() for text in ("C0-FF", "{0xc0, 0xff}", "00000000: c0ff  ..", "2,c0ff")]
    ['c0ff', 'c0ff', 'c0ff', 'c0ff']
    """
    text = text.strip()
    if re.fullmatch(r"""(?s)b(['"]).*\1""", text):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                literal = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            literal = None
        if not isinstance(literal, bytes) or "\\x" not in text:
            raise ValueError(f"{text!r:.40} may be bytes or their hex digits; give the digits alone")
        return literal
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if re.match(r"(0x)?0{4,8}(:\s|\s{2,}[0-9a-fA-F]{2}\b)|0{7} |0{6} [0-9a-fA-F]{2} .*\n", text):
        return _dump(lines)
    if re.match(r"0{4,8} [0-9a-fA-F]{2}( [0-9a-fA-F]{2})+\b", text):
        raise ValueError(f"{text.split()[0]} may be a dump's offset; leave it out{_AMBIGUOUS}")
    if counted := re.fullmatch(r'([0-9]{1,4}) *, *"?((?:[0-9a-fA-F]{2})+)"?', text):
        length, data = counted[1], bytes.fromhex(counted[2])
        if int(length) == len(data) and (len(length) % 2 or not length.startswith("0")):
            return data
        if len(length) % 2:
            raise ValueError(f"the length says {length} bytes, and {len(data)} follow")
        if int(length) == len(data) > 1:
            raise ValueError(f"{length} may be the length of what follows; leave it out{_AMBIGUOUS}")
    return _digits(re.sub(r"^[^={]*=\s*(?=[{\[])", "", text))
