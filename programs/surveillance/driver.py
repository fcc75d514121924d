"""Carries out commands as clients and the operator would, and hands each step to the observer."""

import signal
from contextlib import contextmanager
from functools import partial

from surveillance.audit_trail import AuditTrail
from surveillance.delays import Delays
from surveillance.evidence import TERMS, Step
from surveillance.feeds import FeedClient, ask_for_refresh
from surveillance.fix import FixClient
from surveillance.host import Host
from surveillance.members import (
    CHANNELS,
    COPIES,
    GUARDS,
    RENAMED,
    SESSIONS,
    SYMBOLS,
    Edition,
    write_config,
)
from surveillance.meo import MeoClient
from surveillance.observer import Observer
from surveillance.units import CENT, DAY, GOODBYE, SECOND, START, dollars, moment

PATIENCE = 5  # seconds of processor time, for one command
_PRICES = ("price", "bid", "ask", "lower", "upper")
# The arguments that the path does not use are the body.
_CALLS = {
    "quote": ("PUT", "market/{symbol}/quotes/{venue}"),
    "sale": ("POST", "market/{symbol}/trades"),
    "bands": ("PUT", "market/{symbol}/bands"),
    "no_bands": ("DELETE", "market/{symbol}/bands"),
    "short_period": ("PUT", "market/{symbol}/short-sale-period"),
    "halt": ("POST", "market/{symbol}/halt"),
    "resume": ("POST", "market/{symbol}/resume"),
    "halt_all": ("POST", "market/halt"),
    "breaker": ("POST", "market/halt"),
    "shock": ("POST", "market/{symbol}/shock"),
    "shock_all": ("POST", "market/shock"),
    "resume_all": ("POST", "market/resume"),
    "venue": ("PUT", "venues/{venue}"),
    "risk": ("PATCH", "risk/{scope}/{name}"),
    "reset_duplicates": ("POST", "risk/session/{session}/duplicates/{mpid}/reset"),
    "add_group": ("POST", "risk-groups"),
    "change_group": ("PATCH", "risk-groups/{name}"),
    "reset_group": ("POST", "risk-groups/{name}/reset"),
    "remove_group": ("DELETE", "risk-groups/{name}"),
    "mass_cancel": ("POST", "mass-cancel"),
    "fault": ("POST", "faults"),
    "add_rule": ("POST", "rules"),
    "clear_rules": ("DELETE", "rules"),
}
_OPERATIONS = {
    **{"quote": "set_quote", "sale": "report_sale", "bands": "set_bands"},
    "short_period": "set_short_sale_period",
}
_SPEED = 100_000


def _body(args):
    return {key: dollars(value) if key in _PRICES else value for key, value in args.items()}


def _give_up(*_):
    raise TimeoutError(f"a command has run for {PATIENCE} s")


class Driver:
    def __init__(self, folder, simulator=None):
        """`simulator` has the keys of that table. It waits for the step `simulate`."""
        self._simulator = simulator
        self.now, self.steps, self.down = START, [], None
        self.observer = Observer(self._get, START)
        self.folder, self.edition, self._terms = folder, Edition(), {}
        self.commands = []  # as they were given to `do`, each with its first step's number
        self.delays = Delays(self)
        self.scenario = None  # the id of the one whose rules stand
        self.clients = {
            name: (FixClient if each.protocol in ("fix", "drop") else MeoClient)(name)
            for name, each in SESSIONS.items()
        }
        self._subscribers = {name: FeedClient() for name in CHANNELS}
        self._trail = AuditTrail()
        signal.signal(signal.SIGVTALRM, _give_up)
        self._start()
        self._connect_all(Step(0, START, "start", {}))

    def do(self, kind, /, **args):
        """One that takes too long fails, because the exchange may be in an endless loop."""
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
        first = len(self.steps)
        self.commands.append((kind, args, first + 1))
        try:
            self.perform(kind, args)
            self.observer.watch_all(self.steps[first:])
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def perform(self, kind, args):
        """Each command of the simulator, a rule or a scenario meanwhile becomes a further step."""
        self.delays.make_way(kind, args)
        step = self.begin(kind, args)
        if self.delays.holds(step):
            self.delays.send(step)
        else:
            self.carry_out(step)
        if step is self.steps[-1]:
            self._end(step)
            return step
        if isinstance(step.answer, dict):
            step.answer.pop("bids", None)  # Its view of the book may be of a later moment.
        self.end_latest()
        return step

    def carry_out(self, step):
        if step.kind in _CALLS:
            self._call(step, *_CALLS[step.kind], step.args)
        else:
            getattr(self, "_" + step.kind)(step, **step.args)

    def begin(self, kind, args, **fields):
        self.steps.append(Step(len(self.steps) + 1, self.now, kind, args, **fields))
        return self.steps[-1]

    def _end(self, step):
        self._listen(step)
        step.copies += self._trail.take_house_copies(step.copies)
        if len(step.copies) > 1:
            step.copies.sort(key=lambda report: report.number or 0)
        step.events, step.refusal = self._trail.take(), self._trail.take_refusal()
        step.books = {symbol: self._trail.book(symbol) for symbol in SYMBOLS}
        self.host.send_feeds()
        # Heartbeats come in real time, so they must leave no mark, or a seed would not repeat.
        heard = {name: each.read() for name, each in self._subscribers.items() if each.heard}
        step.feeds = {name: messages for name, messages in heard.items() if messages}

    def _simulate(self, step):
        self.host.simulate(partial(self._cut_in, by="simulator"))

    @contextmanager
    def _cut_in(self, time, kind, args, request=None, **fields):
        """It cuts short the step that is under way. Time then passes in a clock step of its own."""
        self.now = time
        self.end_latest()
        if kind is None:
            request.number = len(self.steps) + 1
            self.steps.append(step := request)
        else:
            step = self.begin(kind, args, **fields)
        yield
        self._end(step)
        self.begin("clock", {"to": time})

    def _on_match(self, rule):
        """The request's step is put off until the rule runs it, since the house may go first."""
        request = self.steps.pop()
        step = self.begin("match", {"rule": rule, "kind": request.kind, "terms": request.args})
        return partial(self._cut_in, request=request, by="rule", serves=step.number)

    def _auction(self, step, **args):
        """Its step is put off until it runs, since the SIP's new bands go first."""
        call = partial(self._call, step, "POST", "market/{symbol}/auction", args)
        if self._simulator is None:
            call()
            return
        self.steps.pop()
        self.begin("clock", {"to": self.now})
        with self.host.tapping(lambda time, *_: self._cut_in(time, None, None, step)):
            call()
        if not step.done:
            self.end_latest()
            self.steps.append(step)

    def _scenario(self, step, script):
        """Each of its steps has a wait in milliseconds, and the kind and arguments of one of ours."""
        steps = [
            {"do": _OPERATIONS.get(kind, kind), "after": wait / SECOND} | _body(args)
            for wait, kind, args in script
        ]
        self.end_latest()
        self.begin("clock", {"to": self.now})
        run = self.host.play({"steps": steps}, partial(self._cut_in, by="scenario"))
        self.end_latest()
        self.begin("scenario_ended", {}, answer=run)

    def _scenario_rules(self, step, rules):
        step.done = self.scenario is None
        if step.done:
            around = partial(self._cut_in, by="scenario")
            self.scenario = self.host.play({"rules": rules}, around)["id"]

    def _stop_scenario(self, step):
        step.done = self.scenario is not None
        if step.done:
            self._call(step, "DELETE", f"scenarios/{self.scenario}", {})
            self.scenario = None

    def _reload(self, step, **edits):
        edition = self.edition._replace(**edits)
        write_config(self.folder, self._started, edition, self._simulator)
        status, step.answer = self.host.call("POST", "reload", {})
        assert status in (200, 409, 422), (status, step.answer)
        step.done = status == 200
        if step.done:
            self.edition = edition

    def _delay(self, step, **terms):
        self.delays.begin(step, **terms)

    def _end_delay(self, step, session):
        self.delays.end(step, session)

    def end_latest(self):
        step = self.steps[-1]
        if step.kind == "clock":
            step.args = {"to": self.now}
        self._end(step)
        if step.args == {"to": step.time} and not (step.events or step.feeds or step.told):
            self.steps.pop()

    def is_connected(self, session):
        pipe = self.clients[session].pipe if session in self.clients else None
        return pipe is not None and pipe.open

    def log_of(self, session):
        return self.clients[session].log

    def close(self):
        self.host.stop(crash=True)

    def _get(self, path):
        status, answer = self.host.call("GET", path)
        assert status == 200, (path, answer)
        return answer

    def _call(self, step, method, path, args):
        body = _body({key: value for key, value in args.items() if "{" + key + "}" not in path})
        status, step.answer = self.host.call(method, path.format(**args), body)
        assert status in (200, 404, 409), (step.command(), status, step.answer)
        step.done = status == 200
        if step.kind == "fault":
            if step.done and args["kind"] == "skip_sequence" and self._simulator:
                # The client cannot mend a gap in a step that is cut short within a turn.
                self.clients[args["session"]].ping()
            self.host.settle()

    def _adjust(self, step, back, dearer=None, size=None):
        """A trade is named by how far back it is, which still holds once a run is shortened."""
        fills = list(self.observer.reports.fills.items())[-1 - back :]
        step.done = bool(fills) and fills[0][1][1] > 0
        if step.done:
            (trade, _), (price, most) = fills[0]
            terms = {"price": price + dearer * CENT, "size": min(size, most)} if size else {}
            self._call(step, "POST", f"trades/{trade}/{'correct' if size else 'bust'}", terms)

    def _listen(self, step):
        for name, client in self.clients.items():
            if client.pipe is not None and client.pipe.heard:
                client.read(step.copies if name in COPIES else [] if name in GUARDS else step.told)

    def _client(self, step, session):
        """None if it is away, which happens once a run is shortened."""
        step.done = self.is_connected(session)
        return self.clients[session] if step.done else None

    def _new(self, step, session, unheard=False, **terms):
        """An unheard order's reports are lost on the way, so a disconnect or a crash must follow."""
        self._terms[terms["id"]] = terms = TERMS | terms | {"session": session}
        if client := self._client(step, session):
            client.new(terms)
            if unheard:
                client.pipe.heard.clear()
                client.pipe.write = len

    def _resend(self, step, session, of, marked):
        if (client := self._client(step, session)) and of in self._terms:
            client.new(self._terms[of], *[True] * marked)
            # The answer may have to come from the journal. If a rule cut in, it has been read.
            while not client.pipe.heard and step is self.steps[-1]:
                self.host.settle()

    def _modify(self, step, session, of, **changes):
        if (client := self._client(step, session)) and of in self._terms:
            self._terms[changes["id"]] = terms = self._terms[of] | changes
            client.modify(terms, of)

    def _cancel(self, step, session, of):
        if (client := self._client(step, session)) and of in self._terms:
            client.cancel(self._terms[of] | {"id": f"x{step.number}"}, of)

    def _purge(self, step, session, **terms):
        if client := self._client(step, session):
            client.purge(**terms)

    def _side_purge(self, step, session, **terms):
        if client := self._client(step, session):
            client.side_purge(**terms)

    def _refresh(self, step, channel, first=0):
        step.done = self.down is None
        if step.done:
            step.answer = ask_for_refresh(self.host, channel, first)

    def _disconnect(self, step, session):
        if client := self._client(step, session):
            client.pipe.close()
            self.host.settle()

    def _connect(self, step, session, afresh=False):
        if self.is_connected(session):
            return
        client = self.clients[session]
        client.pipe = self.host.connect(client.port)
        client.log_in(*[True] * afresh)
        self._catch_up(step, client)
        if isinstance(client, MeoClient) and client.must_log_in_again():
            # This is a second disconnect, but ACOD has nothing left to cancel.
            self._disconnect(step, session)
            self._connect(step, session)

    def _catch_up(self, step, client):
        while True:
            self._listen(step)
            self.host.turn()
            if not client.pipe.heard:
                return

    def _connect_all(self, step, afresh=None):
        for session in SESSIONS:
            self._connect(step, session, session == afresh)

    def _clock(self, step, to, pace=""):
        """An outage lasts a second of the loop's time, so that a move within one has no speed."""
        step.done = self.now <= to < self.now // DAY * DAY + GOODBYE
        step.args, step.pace = {"to": to}, "play" if pace and self.down else pace
        if step.done:
            self._move_clock(to, step.pace)

    def _move_clock(self, to, pace=""):
        move = {"to": moment(to).isoformat(), "play": bool(pace)}
        if pace == "speed":
            status, answer = self.host.call_in_real_time("POST", "clock", move | {"speed": _SPEED})
        else:
            status, answer = self.host.call("POST", "clock", move)
        assert status == 200, answer
        self.now = to

    def _next_day(self, step):
        self._restore_engine(step)
        self._connect_all(step)
        self._move_clock((self.now // DAY + 1) * DAY + START)
        self.host.settle()
        self._listen(step)
        for client in self.clients.values():
            client.start_day()
        self._connect_all(step)

    def _audit(self, step):
        """The observer then compares its books with the API's."""
        self._restore_engine(step)
        self._connect_all(step)

    def _fail_engine(self, step, engine):
        step.done = self.down is None
        if step.done:
            self.down = engine
            self.host.fail_engine(engine)

    def _restore_engine(self, step):
        self.host.restore_engine()
        self._listen(step)
        self.down = None

    def _restart(self, step, crash, rename=False):
        # The renamed client logs on with a reset, so it must have nothing left to hear.
        rename = rename and self.is_connected(RENAMED) and self.observer.is_idle(RENAMED)
        self.host.stop(crash)
        self._listen(step)
        for client in self.clients.values():
            client.pipe = None
        if rename:  # after its reset, it repeats none of its earlier requests
            self.edition = self.edition._replace(renames=self.edition.renames + 1)
            self._terms = {k: v for k, v in self._terms.items() if v["session"] != RENAMED}
        step.answer = self.edition.renames
        self.delays.lose_all()
        self.down = self.scenario = None
        self._start()
        self._connect_all(step, RENAMED if rename else None)

    def _start(self):
        self._started = moment(self.now).isoformat()
        path = write_config(self.folder, self._started, self.edition, self._simulator)
        data = self.folder / "data"
        self.host = Host(path, data, self._trail, self._subscribers, self._on_match)
