"""`pearlgate halt` and `pearlgate resume`."""

from typing import Any

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import count, say
from pearlgate.clients.api import segment


def halt_trading(symbol: str | None, kind: str, api: Api) -> None:
    """With no symbol, the halt is market-wide."""
    if symbol is None:
        halted = api.call("POST", "/market/halt")["halted"]
        say(f"Halted the market: {count(halted, 'symbol')}. `pearlgate resume --all` ends it.")
    else:
        say(_status(api.call("POST", f"/market/{segment(symbol)}/halt", {"kind": kind})))


def resume_trading(symbol: str | None, api: Api) -> None:
    if symbol is not None:
        say(_status(api.call("POST", f"/market/{segment(symbol)}/resume")))
    elif halted := api.call("POST", "/market/resume")["halted"]:
        say(f"No market-wide halt is in force. Still halted by name: {count(halted, 'symbol')}.")
    else:
        say("No symbol is halted now.")


def _status(book: dict[str, Any]) -> str:
    if book["halts"]:
        return f"{book['symbol']} is halted ({', '.join(book['halts'])})."
    if book["status"] == "opening":
        return f"{book['symbol']} is no longer halted, and is waiting to reopen."
    return f"{book['symbol']} is no longer halted; its status is {book['status']}."
