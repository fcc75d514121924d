"""A MEO client that does what `pearlgate certify bravo-meo` asks, with nobody at the keyboard.

Start `pearlgate serve`, then that command, and then this file.
"""

import argparse
import asyncio
import itertools
import time

from pearlgate.clients import ApiClient, Disconnected, MeoClient

SYMBOL, PRICE = "AAPL", "189.00"


class Strategy:
    """It knows its open orders from its messages alone, as yours must."""

    def __init__(self, client):
        self.client = client
        self.open = {}  # the leaves, by each order's latest client id; the newest is last
        self.ids = (f"C{number}" for number in itertools.count(time.time_ns() // 10**6))

    async def log_on(self):
        for message in await self.client.login():  # what was missed
            self.take(message)

    async def new_order(self):
        self.client.new_order(next(self.ids), "buy", 100, SYMBOL, PRICE)

    async def replace(self):
        latest, leaves = [*self.open.items()][-1]
        self.client.replace(next(self.ids), latest, "buy", leaves + 100, SYMBOL, PRICE)

    async def cancel(self):
        self.client.cancel(next(self.ids), [*self.open][-1], SYMBOL)

    async def cancel_open(self):
        for client_id in self.open:
            self.client.cancel(next(self.ids), client_id, SYMBOL)

    def take(self, message):
        if message.type == "O1":
            self.open[message.client_id] = message.size
        elif message.type == "MN":
            self.open.pop(message.original_id, None)
            self.open[message.client_id] = message.leaves
        elif message.type == "XN":
            self.open[message.client_id] = message.leaves
        elif message.type == "E1" and message.status == "E":  # a bust reopens nothing
            self.open[message.client_id] -= message.size
        self.open = {name: leaves for name, leaves in self.open.items() if leaves}

    async def read(self):
        """Until nothing has come for a moment."""
        try:
            while True:
                async with asyncio.timeout(0.05):
                    self.take(await self.client.receive())
        except TimeoutError:
            pass
        except Disconnected:
            await asyncio.sleep(0.05)  # a prompt will say when to log in again


async def follow_prompts(strategy, api, session):
    """Each prompt's `action` is the name of one of the strategy's methods."""
    done = 0
    while (run := await asyncio.to_thread(api, "GET", f"certifications/{session}"))["running"]:
        await strategy.read()
        if run["prompt"] and run["prompt"]["number"] > done:
            done = run["prompt"]["number"]
            await getattr(strategy, run["prompt"]["action"])()
    await strategy.client.drop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9002)
    parser.add_argument("--http-port", type=int, default=9080)
    options = parser.parse_args()
    meo = MeoClient("127.0.0.1", options.port, "BRAV1", "HOST1", mpid="BRVO")
    operator = ApiClient("127.0.0.1", options.http_port, "demo-operator")
    asyncio.run(follow_prompts(Strategy(meo), operator, "bravo-meo"))
