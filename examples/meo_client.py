"""Place an order over MEO and cancel it. Start `pearlgate serve`, then run this file."""

import argparse
import asyncio

from pearlgate.clients import MeoClient


async def response(client: MeoClient, kind: str):
    """Skips notifications, and stops the program at a reject."""
    while (message := await client.receive()).type != kind:
        pass
    if message.status != " ":
        raise SystemExit(f"rejected with code {message.status}; see docs/reference/codes.md")
    return message


async def main(port: int) -> None:
    client = MeoClient("127.0.0.1", port, "BRAV1", "HOST1", mpid="BRVO")
    try:
        # The login replays the day so far, with the symbols' ids. Client ids must be new.
        number = len(await client.login())
        client.new_order(f"buy-{number}", "buy", 100, "AAPL", "150.00")
        print("accepted order", (await response(client, "NR")).order_id)
        client.cancel(f"cancel-{number}", f"buy-{number}", "AAPL")
        print("cancelled order", (await response(client, "CR")).order_id)
        await client.logout()
    finally:
        await client.drop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9002)
    try:
        asyncio.run(main(parser.parse_args().port))
    except OSError as error:
        raise SystemExit(f"{error}; is pearlgate serve running?") from None
