"""Kills an exchange under load again and again, and checks that it loses and doubles nothing."""

import asyncio
import random
import signal
import time
from collections import Counter
from contextlib import closing, suppress

import httpx

from endurance.account import accounts_of
from endurance.fix_witness import FixWitness
from endurance.meo_witness import MeoWitness
from endurance.mixed_load import KINDS, MixedLoad
from endurance.program import Failure, main, require
from pearlgate.errors import UserError
from pearlgate.gateway.history.verify import verify
from pearlgate.gateway.journal.recovery import snapshot
from pearlgate.gateway.journal.store.log import Log
from support.config import base_config, session_in, write_config
from support.running import Spawned

_ENOUGH_FOR_A_SNAPSHOT = 10  # rounds


def _config():
    config = base_config()
    # The clients are silent while they compare accounts.
    config["exchange"] |= {"snapshot_bytes": 2**18, "meo_idle_seconds": 3600}
    for name in ("bravo-fix", "bravo-meo", "alpha-meo-acod"):
        session_in(config, name)["acosf"] = True
    config["sessions"] = [each for each in config["sessions"] if each["protocol"] != "purge"]
    return config


class KillLoop:
    def __init__(self, folder, seed):
        config = _config()
        self.exchange = Spawned(config, write_config(folder, config), folder / "data")
        self.chance = random.Random(seed)
        self.load = MixedLoad(self.chance)
        mpids = {firm["name"]: firm["mpids"][0] for firm in config["firms"]}
        self.clients = [
            (FixWitness if "comp_id" in session else MeoWitness)(session, mpids[session["firm"]])
            for session in config["sessions"]
        ]
        self.traders = [each for each in self.clients if each.session["protocol"] != "drop"]
        self.snapshots = set()
        self.kills_in_flight = 0

    async def restart(self, everything=False):
        with suppress(FileNotFoundError):
            self.snapshots.add((self.exchange.data_dir / snapshot.FILE_NAME).stat().st_mtime_ns)
        await self.exchange.start()
        said = self.exchange.stderr.read_text()
        ports = self.exchange.ports
        await asyncio.gather(*(client.recover(ports, everything) for client in self.clients))
        require("snapshot_discarded" not in said, "a snapshot did not fit the journal")

    async def trade_until_killed(self):
        news = asyncio.create_task(self._news())
        end = time.monotonic() + self.chance.uniform(0.02, 0.5)
        while time.monotonic() < end:
            self._burst(10)
            await asyncio.sleep(0.005)
        self._burst(self.chance.randint(10, 80))
        time.sleep(self.chance.uniform(0, 0.002))  # somewhere in the handling of that burst
        status = await self.exchange.stop(signal.SIGKILL)
        require(
            status == -signal.SIGKILL, f"the exchange ended: {self.exchange.stderr.read_text()}"
        )
        await news
        for client in self.clients:
            await client.until(lambda c=client: not c.connected, "the end", connected=False)
        self.kills_in_flight += any(trader.unanswered() for trader in self.traders)

    async def compare_accounts(self):
        for client in self.clients * 2:  # one's last request may trade with another's order
            await client.settle()
        accounts = await accounts_of(self.exchange)
        for client in self.clients:
            names = client.session.get("covers", [client.name])
            ours, theirs = (
                client.account.facts(),
                set().union(*(accounts[n].facts() for n in names)),
            )
            client.require(
                ours == theirs,
                f"only it has {sorted(ours - theirs)[:5]}, only the API {sorted(theirs - ours)[:5]}",
            )

    def accepted_kinds(self):
        """A kind that a protocol always refused would prove nothing."""
        kinds = Counter()
        for trader in self.traders:
            protocol = trader.session["protocol"]
            kinds.update((protocol, self.load.kind_of[each]) for each in trader.account.accepted)
        return kinds

    def _burst(self, size):
        for _ in range(size):
            self.load.request(self.chance.choice(self.traders))

    async def _news(self):
        with suppress(httpx.TransportError):  # the kill
            while self.exchange.process.returncode is None:
                await self.load.news(self.exchange)
                await asyncio.sleep(0.02)


async def kill_loop(folder, rounds, seed, after_kill=lambda data_dir: None):
    loop = KillLoop(folder, seed)
    exchange, number = loop.exchange, 0
    try:
        await loop.restart()
        await loop.load.open_market(exchange)
        began = time.monotonic()
        for number in range(1, rounds + 1):
            await loop.trade_until_killed()
            after_kill(exchange.data_dir)
            await loop.restart(everything=number == rounds)
            # After a restart the API reads the whole day, so it is asked ever less often.
            if number.bit_count() == 1 or number == rounds:
                await loop.compare_accounts()
                print(
                    f"round {number}: accounts agree, {time.monotonic() - began:.0f} s", flush=True
                )
    except Failure as failure:
        raise Failure(f"round {number}: {failure}") from None
    finally:
        for client in loop.clients:
            client.close()
        await exchange.close()
    return _conclude(loop, rounds)


def _conclude(loop, rounds):
    try:
        with closing(Log(loop.exchange.data_dir, read_only=True)) as log:
            tally = verify(log)
    except UserError as error:
        raise Failure(f"verify: {error}") from None
    require(loop.snapshots or rounds < _ENOUGH_FOR_A_SNAPSHOT, "no snapshot was taken")
    missing = {(via, kind) for via in ("fix", "meo") for kind in KINDS} - set(loop.accepted_kinds())
    require(not missing, f"no order was accepted of {sorted(missing)}")
    accounts = [trader.account for trader in loop.traders]
    return {
        "kills": rounds,
        "kills that left requests unanswered": loop.kills_in_flight,
        "requests": loop.load.requests,
        "FIX requests resent as possible duplicates": sum(
            client.resent for client in loop.clients if isinstance(client, FixWitness)
        ),
        "orders": sum(len(account.orders) for account in accounts),
        "orders open at the end": sum(len(account.leaves) for account in accounts),
        "fills": sum(len(account.fills) for account in accounts),
        "sequenced messages": sum(len(client.seen) for client in loop.clients),
        "comparisons with a resend": sum(client.compared for client in loop.clients),
        "snapshots restarted from": len(loop.snapshots),
        "journal": f"{log.end / 2**20:.1f} MiB, {tally.commands} commands verified",
    }


if __name__ == "__main__":
    main(kill_loop, __doc__, rounds=200)
