"""The hosts of a failover run: network namespaces on a bridge, or all of them on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

from endurance.program import Failure, require
from support.running import HOST

_INSIDE = "PEARLGATE_IN_NAMESPACE"
_LOW_PORTS = iter(range(22_000 + os.getpid() % 400 * 20, 32_000))
_BRIDGE = "10.77.0.1"


def enter_own_namespace():
    """Run this program again in a namespace of its own, so that it leaves the machine's alone."""
    if _INSIDE not in os.environ:
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        os.execvpe("unshare", unshare + sys.orig_argv, os.environ | {_INSIDE: "1"})


class LoopbackHost:
    address = HOST
    prefix = ()

    def port(self):
        """Below those that the system hands out, which a connection could get meanwhile."""
        for port in _LOW_PORTS:
            with suppress(OSError), socket.create_server((HOST, port)):
                return port
        raise Failure("no port is free")

    def close(self):
        pass


class Loopback:
    address = HOST  # of the clients

    def add_host(self):
        return LoopbackHost()


class NamespaceHost:
    """Its namespace lasts as long as a process that waits for this program's end."""

    def __init__(self, number):
        self.address = f"10.77.0.{number}"
        self._ports = iter(range(4222, 5000))
        self._holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        namespace = f"/proc/{self._holder.pid}/ns/net"
        while os.readlink(namespace) == os.readlink("/proc/self/ns/net"):
            time.sleep(0.005)
        self.prefix = ("nsenter", f"--net={namespace}")
        _ip(f"link add host{number} type veth peer name eth0 netns {self._holder.pid}")
        _ip(f"link set host{number} master hosts up")
        _ip(f"address add {self.address}/24 dev eth0", self.prefix)
        _ip("link set eth0 up", self.prefix)
        _ip("link set lo up", self.prefix)

    def port(self):
        return next(self._ports)

    def cut_from(self, other, action="add"):
        """What the other sends is lost, with no error at this end."""
        _ip(f"route {action} blackhole {self.address}/32", other.prefix)

    def join(self, other):
        self.cut_from(other, "delete")

    def close(self):
        self._holder.communicate()


class Namespaces:
    address = _BRIDGE

    def __init__(self):
        require(_INSIDE in os.environ, "this must run in a namespace of its own")
        self._numbers = iter(range(10, 250))
        for command in ("link set lo up", "link add hosts type bridge", "link set hosts up"):
            _ip(command)
        _ip(f"address add {_BRIDGE}/24 dev hosts")

    def add_host(self):
        return NamespaceHost(next(self._numbers))


def _ip(command, prefix=()):
    done = subprocess.run([*prefix, "ip", *command.split()], capture_output=True, text=True)
    require(done.returncode == 0, f"ip {command}: {done.stderr}")
