"""Multicast, only ever inside a network namespace that has nothing but its own loopback."""

import subprocess
import sys

import pytest

from support.config import base_config, write_config

GROUP = "239.1.2.3"
UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
INSIDE = f"""
import asyncio, fcntl, socket, struct, sys
from pathlib import Path
from pearlgate.gateway.node.server import serving
from pearlgate.settings.load import load_configuration

assert [name for _, name in socket.if_nameindex() if name.startswith("e")] == []
subscriber = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
fcntl.ioctl(subscriber, 0x8914, struct.pack("16sH14x", b"lo", 0x1009))  # up, with multicast
subscriber.bind(("{GROUP}", 9101))
joined = socket.inet_aton("{GROUP}") + socket.inet_aton("127.0.0.1")
subscriber.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, joined)
subscriber.setsockopt(socket.IPPROTO_IP, 12, 1)  # IP_RECVTTL
subscriber.settimeout(10)

async def main(path):
    async with serving(load_configuration(path), path.parent / "data"):
        data, [(_, _, ttl)], *_ = subscriber.recvmsg(2000, 64)
        print(data.hex(), ttl[0])

asyncio.run(main(Path(sys.argv[1])))
"""


def can_make_namespace():
    try:
        return subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


@pytest.mark.skipif(not can_make_namespace(), reason="it needs a network namespace of its own")
def test_a_group_gets_the_start_of_session_with_the_ttl(tmp_path):
    feed = {"kind": "dom", "engine": 1, "a": f"{GROUP}:9101", "interface": "127.0.0.1", "ttl": 7}
    path = write_config(tmp_path, base_config() | {"feeds": [feed]})
    command = [*UNSHARE, sys.executable, "-P", "-c", INSIDE, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stdout.splitlines()[-1:] == ["00000000000000000c000101 7"], done.stderr
