"""Place an order with QuickFIX and cancel it. Start `pearlgate serve`, then run this file."""

import argparse
import os
import queue
import sys
import tempfile
import uuid

import quickfix as fix

# docs/reference/fix.md shows how to keep sequence numbers and validate against Pearl's dictionary.
SETTINGS = """\
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID=BRAVO1
TargetCompID=EPRL
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
HeartBtInt=30
NonStopSession=Y
ResetOnLogon=Y
UseDataDictionary=N
"""
events = queue.Queue()  # QuickFIX calls back on its own thread


class Application(fix.Application):
    def onLogon(self, session):
        events.put("logon")

    def fromApp(self, message, session):
        pairs = (field.split("=", 1) for field in message.toString().split("\x01")[:-1])
        events.put({int(tag): value for tag, value in pairs})

    def ignore(self, *arguments):
        pass

    onCreate = onLogout = toAdmin = fromAdmin = toApp = ignore


def request(msg_type, fields):
    """Sends it, and returns the execution report that answers it."""
    message, client_id = fix.Message(), uuid.uuid4().hex[:16]
    message.getHeader().setField(35, msg_type)
    message.setField(fix.TransactTime())
    for tag, value in {11: client_id, **fields}.items():
        message.setField(tag, value)
    fix.Session.sendToTarget(message, fix.SessionID("FIX.4.2", "BRAVO1", "EPRL"))
    while (report := events.get(timeout=10)).get(11) != client_id:
        pass
    if report[35] != "8" or report[150] == "8":
        raise RuntimeError(f"rejected: {report[58]}")
    return report


def trade():
    events.get(timeout=10)  # the logon
    order = request("D", {55: "AAPL", 54: "1", 38: "100", 40: "2", 44: "150.00", 59: "0", 528: "A"})
    print("accepted order", order[37], flush=True)
    cancel = request("F", {55: "AAPL", 41: order[11]})
    print("cancelled order", cancel[37], flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9001)
    with tempfile.NamedTemporaryFile("w") as file:
        print(SETTINGS.format(port=parser.parse_args().port), file=file, flush=True)
        settings = fix.SessionSettings(file.name)
    application, store, problem = Application(), fix.MemoryStoreFactory(), ""
    initiator = fix.ThreadedSocketInitiator(application, store, settings)
    initiator.start()
    try:
        trade()
    except (queue.Empty, RuntimeError) as error:
        problem = str(error) or "no answer; is pearlgate serve running?"
        print(problem, file=sys.stderr)
    initiator.stop()
    os._exit(1 if problem else 0)  # the binding's destructors run in no safe order
