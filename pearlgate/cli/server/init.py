"""`pearlgate init`."""

import os
import re
import secrets
import shlex
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.settings.load import demo_path, load_settings

_HEADING = """\
# Your exchange. `pearlgate check --config FILE` names any mistake in this file, and
# docs/reference/configuration.md lists every key.
# The tokens are yours alone, but the sessions' logins are
# the demo's: change them before you listen beyond loopback.

"""


def write_starter(directory: Path) -> list[str]:
    """Write a copy of the demo with new tokens, and return the lines to print."""
    demo = demo_path()
    [symbols] = load_settings(demo).exchange.symbol_files()
    body = re.sub(r"\A(#.*\n)*\n*", "", demo.read_text("utf-8"))
    body = re.sub(r'(?m)^token = ".*?"', lambda _: f'token = "{secrets.token_hex(16)}"', body)
    config = directory / demo.name
    files = {
        config: (_HEADING + body, 0o600),  # it holds the tokens
        directory / symbols: ((demo.parent / symbols).read_text("utf-8"), 0o666),
    }
    for path in files:
        if os.path.lexists(path):
            raise UserError(f"{path} already exists, so nothing was written")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for path, (text, mode) in files.items():
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise UserError(f"{directory}: cannot write there: {error.strerror}") from None
    serve = ["--config", str(config), "--data-dir", str(directory / "pearlgate-data")]
    return [
        f"Wrote {' and '.join(map(str, files))}. Edit them, then start the exchange:",
        f"  pearlgate serve {shlex.join(serve)}",
    ]
