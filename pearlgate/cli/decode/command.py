"""`pearlgate decode`."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pearlgate.cli.common.export import destination
from pearlgate.errors import UserError, plain
from pearlgate.gateway.history.decoding.explained import Explained
from pearlgate.gateway.history.decoding.fix import explain_fix
from pearlgate.gateway.history.decoding.meo import explain_meo

_WIDEST = 36  # one long value must not push every meaning off the screen


def explain(source: str | None) -> bool:
    """Whether every message is valid."""
    messages, valid = _messages(source), True
    with destination(None) as out:
        for number, message in enumerate(messages, 1):
            rows = [[plain(cell) for cell in row] for row in message.rows]
            names, values = (
                min(max((len(row[at]) for row in rows), default=0), _WIDEST) for at in (0, 1)
            )
            out.write(("\n" if number > 1 else "") + f"{number}. {plain(message.title)}\n")
            for name, value, meaning in rows:
                out.write(f"  {name:{names}}  {value:{values}}  {meaning}".rstrip() + "\n")
            out.writelines(f"  Wrong: {plain(problem)}\n" for problem in message.problems)
            valid = valid and not message.problems
    return valid


def _messages(source: str | None) -> Iterator[Explained]:
    is_file = source is not None and os.path.exists(source)
    if source is None or source == "-":
        data = sys.stdin.buffer.read()
    elif is_file:
        try:
            data = Path(source).read_bytes()
        except OSError as error:
            raise UserError(f"{source}: cannot read the file: {error.strerror}") from None
    else:
        data = os.fsencode(source)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    # Latin-1 keeps every byte, which lengths and checksums count.
    text = data.removeprefix(codecs.BOM_UTF8).decode("latin1")
    found = explain_fix(text)
    if first := next(found, None):
        return chain([first], found)
    digits = re.sub(r"0x|\\x|[\s,:]", "", text)
    if not re.fullmatch(r"[0-9a-fA-F]+", digits):
        file = "" if is_file or source in (None, "-") else "a file, "
        raise UserError(f"the input is not {file}a FIX log (8=FIX...) or MEO hex")
    if len(digits) % 2:
        raise UserError("the hex has an odd number of digits")
    return explain_meo(bytes.fromhex(digits))
