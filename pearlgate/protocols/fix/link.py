"""One FIX connection: the session layer. Where the standard leaves room, it follows QuickFIX."""

from typing import Final, final

from pearlgate.engine.model.reasons import quoted
from pearlgate.protocols.fix import dialects, framing, gap, header, inquiries, requests, tags
from pearlgate.protocols.fix.dialects import Fault
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.resend import Resend
from pearlgate.protocols.fix.session import FixPort, FixSession
from pearlgate.protocols.fix.writer import BEGIN_STRING, Writer
from pearlgate.protocols.link import OUT_OF_HOURS, SECOND, Host, Link, Now

# BusinessRejectReason (380)
_UNSUPPORTED_TYPE: Final = 3
_CONDITIONAL_TAG: Final = 5


@final
class FixLink(Link):
    def __init__(self, port: FixPort, host: Host, now: Now) -> None:
        super().__init__(host, now, port.login_seconds)
        self._port = port
        self._fix: FixSession | None = None
        self._interval = 0  # of heartbeats; 0 means none
        self._understood_at = now.steady  # garbled input is no sign of life
        self._tested = False
        self._warned = False
        self._gap = gap.GapQueue()

    def step(self) -> bool:
        fix = self._fix
        if fix is not None and self._take_queued(fix):
            return True
        start = self.position
        end: int = framing.frame_end(self.buffer, start)
        if end == framing.INCOMPLETE:
            return False
        if end == framing.TOO_LONG:
            self.turn_away(f"BodyLength is over the limit of {framing.MAX_BODY_LENGTH}")
        elif end == framing.GARBLED:
            self.position = framing.next_start(self.buffer, start)
            self._skip_garbled()
        else:
            message = Message(self.buffer[start:end])
            if fix is not None and self._awaits_archive(fix, message):
                return True
            self.position = end
            if not message.type:
                self._skip_garbled()
                return True
            self._understood_at, self._tested = self.now.steady, False
            if fix is None:
                self._logon(message)
                if self.waiting:
                    self.position = start
                    return False
            elif message.text(8) != BEGIN_STRING:
                self.dismiss(f"BeginString must be {BEGIN_STRING}")
            else:
                self._sequence(fix, message)
        return True

    def tick(self) -> None:
        fix, now, interval = self._fix, self.now.steady, self._interval
        if fix is None:
            if now >= self.login_deadline:
                self.turn_away(f"no logon within {self._port.login_seconds:g} seconds")
        elif interval == 0:
            return
        elif now - self._understood_at >= interval * 24 // 10:
            self.dismiss("no answer to a test request")
        elif now - self._understood_at >= interval * 12 // 10 and not self._tested:
            self._tested = True
            out = fix.begin("1")
            out.text(112, "TEST")
            fix.send(out)
        elif now - self.spoke_at >= interval and not self.output:
            fix.send(fix.begin("0"))

    def dismiss(self, why: str) -> None:
        if self._fix is not None:
            out = self._fix.begin("5")
            out.text(58, why)
            self._fix.send(out)
        self.close(why)

    def turn_away(self, why: str) -> None:
        if self._fix is None:
            self.write(self._port.refusal(self.now, why))
        self.dismiss(why)

    def release(self) -> None:
        self._gap = gap.GapQueue()
        if self._fix is not None:
            self._fix.link = None

    def _skip_garbled(self) -> None:
        if self._fix is None:
            self.close("the first message is garbled")
        elif not self._warned:
            self._warned = True
            self.host.log(self, "garbled_message", "skipped: bad framing, length or checksum")

    def _logon(self, message: Message) -> None:
        sender = message.get(49) or ""
        fix = self._port.sessions.get(sender)
        if message.type != "A":
            self.close("the first message is not a logon")
            return
        if fix is None:
            problem = "unknown SenderCompID"
        elif not fix.guard.admits(self.address):
            problem = "its address is outside the session's networks"
        elif not fix.guard.knows(message.get(554) or message.get(96) or ""):
            problem = "wrong or missing password"
        else:
            problem = ""
        if fix is None or problem:
            self.close(f"logon as {quoted(sender)} dropped: {problem}")
        elif not self.waits_for(fix.link):
            problem = self._logon_problem(fix, message)
            if problem:
                self._refuse(fix, problem)
            else:
                self._take_session(fix, message)

    def _logon_problem(self, fix: FixSession, logon: Message) -> str:
        problem, number = header.logon_problem(logon, fix), logon.number(34)
        if problem:
            return problem
        if fix.link is not None:
            return "already logged on; close the other connection, or wait for it to time out"
        if not self.now.takes_logins:
            return OUT_OF_HOURS
        if number < fix.expected and not logon.flag(141):
            return f"{_too_low(fix, number)}; send 34={fix.expected}, or 34=1 with 141=Y"
        return ""

    def _refuse(self, fix: FixSession, why: str) -> None:
        """The Logout takes a number, because engines count it, unless the numbers are in use."""
        if fix.link is None:
            out = fix.begin("5")
            out.text(58, why)
            logout = out.finish()
            fix.stream.add(logout)
        else:
            logout = self._port.refusal(self.now, why, fix.session.login)
        self.write(logout)
        self.close(f"logon as {quoted(fix.session.login)} refused: {why}")

    def _take_session(self, fix: FixSession, message: Message) -> None:
        self._fix = fix
        fix.link = self
        number = message.number(34)
        self._greet(fix, message)
        self.admit(fix.session, BEGIN_STRING)
        if number > fix.expected:
            self._queue(fix, number, b"")
        else:
            fix.expect(number + 1)

    def _greet(self, fix: FixSession, logon: Message) -> None:
        reset = logon.flag(141)
        if reset:
            fix.stream.restart()
            fix.expect(1)
            self._gap = gap.GapQueue()
        self._interval = logon.number(108) * SECOND
        out = fix.begin("A")
        out.number(98, 0)
        out.number(108, logon.number(108))
        out.text(141, "Y" if reset else "")
        fix.send(out)

    def _sequence(self, fix: FixSession, message: Message) -> None:
        number, kind = message.number(34), message.type
        if number < 0:
            self.dismiss("MsgSeqNum (34) is missing or is not a number")
            return
        fault = header.fatal_fault(message, fix)
        if fault is not None:
            if number == fix.expected:
                fix.expect(number + 1)
            self._reject(fix, message, fault)
            self.dismiss(fault.text)
        elif kind == "4" and not message.flag(123):
            self._act(fix, message)  # a reset holds whatever its own number is
        elif kind == "A" and message.flag(141) and not header.logon_problem(message, fix):
            self._greet(fix, message)
            fix.expect(2)
        elif number == fix.expected:
            fix.expect(number + 1)
            self._act(fix, message)
        elif number > fix.expected:
            # Two engines that each waited for the other's resend would wait for ever.
            urgent = kind == "2" or kind == "5"
            if urgent:
                self._act(fix, message)
            if not self.closed:
                self._queue(fix, number, b"" if urgent else message.raw)
        elif not message.flag(43):
            problem = header.logon_problem(message, fix) if kind == "A" else ""
            self.dismiss(problem or _too_low(fix, number))
        else:
            fault = header.duplicate_fault(message)
            if fault is not None:
                self._reject(fix, message, fault)

    def _queue(self, fix: FixSession, number: int, raw: bytes) -> None:
        if not self._gap.add(number, raw):
            limit = f"{gap.MAX_MESSAGES} messages or {gap.MAX_BYTES} bytes"
            self.dismiss(f"more than {limit} wait behind a sequence gap")
        elif fix.expected > self._gap.asked_through:
            self._gap.asked_through = number - 1
            out = fix.begin("2")
            out.number(7, fix.expected)
            out.number(16, 0)
            fix.send(out)

    def _take_queued(self, fix: FixSession) -> bool:
        raw = self._gap.peek(fix.expected)
        if raw and self._awaits_archive(fix, Message(raw)):
            return True
        raw = self._gap.take(fix.expected)
        if raw is None:
            return False
        fix.expect(fix.expected + 1)
        if raw:
            self._act(fix, Message(raw))
        return True

    def _awaits_archive(self, fix: FixSession, message: Message) -> bool:
        """The message keeps its place and its number meanwhile, so that a crash cannot lose it."""
        if not message.flag(97) and message.type != "H":
            return False
        if not (_is_request(fix, message) or _is_status_request(fix, message)):
            return False
        self._understood_at = self.now.steady
        return not self._port.archive.catch_up()

    def _act(self, fix: FixSession, message: Message) -> None:
        kind = message.type
        fault = header.fault_of(message, fix)
        if fault is not None:
            self._reject(fix, message, fault)
        elif _is_request(fix, message):
            self._request(fix, message)
        elif _is_status_request(fix, message):
            inquiries.answer_status_request(fix, message)
        elif kind == "1":
            out = fix.begin("0")
            out.text(112, message.text(112))
            fix.send(out)
        elif kind == "2":
            self._resend(fix, message)
        elif kind == "4":
            self._move_on(fix, message)
        elif kind == "5":
            fix.send(fix.begin("5"))
            self.close("logout")
        elif kind == "A":
            self._reject(fix, message, Fault(dialects.NO_CODE, 0, "already logged on"))
        elif kind == "3" or kind == "j":
            self.host.log(self, "client_reject", ascii((message.get(58) or "")[:200]))
        elif kind != "0":
            text = f"P: this session does not take MsgType {kind}"
            self._business_reject(fix, message, _UNSUPPORTED_TYPE, text)

    def _request(self, fix: FixSession, message: Message) -> None:
        missing = requests.missing_condition(message)
        if missing is not None:
            text = f"{missing.reason.code}: {missing.text}"
            self._business_reject(fix, message, _CONDITIONAL_TAG, text)
        elif not (message.flag(97) and inquiries.answer_resent(fix, message)):
            directory, stock, now = self._port.directory, fix.dialect.stock, self.now.market
            self.host.submit(requests.decode(message, fix.session, directory, stock, now))

    def _resend(self, fix: FixSession, message: Message) -> None:
        first, last, newest = message.number(7), message.number(16), fix.stream.next - 1
        if not 1 <= first <= newest:
            text = f"BeginSeqNo (7) must be from 1 to {newest}"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 7, text))
        elif 0 < last < first:
            text = "EndSeqNo (16) is below BeginSeqNo (7)"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 16, text))
        else:
            # 999999 was the older versions' way to say "all".
            self.replay(Resend(fix, first, newest if last in (0, 999_999) else min(last, newest)))

    def _move_on(self, fix: FixSession, message: Message) -> None:
        number = message.number(36)
        if number < fix.expected:
            text = f"NewSeqNo (36) {number} is below the expected {fix.expected}"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 36, text))
        else:
            fix.expect(number)

    def _reject(self, fix: FixSession, message: Message, fault: Fault) -> None:
        out = _begin_reject(fix, "3", message)
        if fault.tag:
            out.number(371, fault.tag)
        out.text(372, message.type)
        if fault.reason != dialects.NO_CODE:
            out.number(373, fault.reason)
        out.text(58, fault.text)
        fix.send(out)

    def _business_reject(self, fix: FixSession, message: Message, reason: int, text: str) -> None:
        out = _begin_reject(fix, "j", message)
        out.text(372, message.type)
        out.text(379, message.get(11) or "NONE")
        out.number(380, reason)
        out.text(58, text)
        fix.send(out)


def _begin_reject(fix: FixSession, msg_type: str, message: Message) -> Writer:
    out = fix.begin(msg_type)
    out.text(128, message.get(115) or "")
    out.text(129, message.get(116) or "")
    if out.stock:  # the rest of the way back
        out.text(145, message.stray(144))
        out.text(115, message.text(128))
        out.text(116, message.text(129))
        out.text(144, message.stray(145))
    out.number(45, message.number(34))
    return out


def _is_request(fix: FixSession, message: Message) -> bool:
    return message.type in tags.REQUESTS and fix.session.protocol == "fix"


def _is_status_request(fix: FixSession, message: Message) -> bool:
    return message.type == "H" and fix.dialect.stock and fix.session.protocol == "fix"


def _too_low(fix: FixSession, number: int) -> str:
    return f"MsgSeqNum too low, expecting {fix.expected} but received {number}"
