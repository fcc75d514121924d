"""`pearlgate switchover`."""

import time
from contextlib import suppress

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import say
from pearlgate.errors import UserError

_PATIENCE_SECONDS = 60


def switch_over(api: Api) -> None:
    api.call("POST", "/switchover")
    began, has_stood_by = time.monotonic(), False
    while time.monotonic() < began + _PATIENCE_SECONDS:
        with suppress(UserError):  # its API restarts with its role
            health = api.call("GET", "/health")
            if health["role"] == "primary" and has_stood_by:
                break
            has_stood_by = health["role"] == "standby"
            if has_stood_by and health["replication"]["has_primary"]:
                say("Another node is the primary now, and this one stands by.")
                return
        time.sleep(0.05)
    raise UserError("no other node took over; see each one's /api/health and its log")
