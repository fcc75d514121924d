"""One FIX connection: the session layer.

The first message must be a Logon. After it, each MsgSeqNum is compared with the one expected. An
equal one is dispatched. A higher one waits in the gap queue, and a Resend Request asks for what is
missing. A lower one ends the connection, unless it is a possible duplicate.

The numbers belong to the `FixSession`, which outlasts the connection. Where the standard leaves
room, our reading is to do as QuickFIX does.
"""

import re
from typing import Final, final

from pearlgate.protocols import notes
from pearlgate.protocols.fix import dialects, framing, gap, garbled, header, inquiries, requests
from pearlgate.protocols.fix.dialects import Fault
from pearlgate.protocols.fix.market_data import Subscriptions
from pearlgate.protocols.fix.market_request import MarketRequest
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.rejects import business_reject, reject
from pearlgate.protocols.fix.resend import Resend
from pearlgate.protocols.fix.session import FixPort, FixSession
from pearlgate.protocols.fix.writer import BEGIN_STRING
from pearlgate.protocols.link import LOG_IN_FIRST, NOT_READ, OUT_OF_HOURS, SECOND, Host, Link, Now
from pearlgate.protocols.masking import quoted
from pearlgate.protocols.notes import Problem
from pearlgate.protocols.throttle import LoginThrottle

# BusinessRejectReason (380)
_UNSUPPORTED_TYPE: Final = "3"
_CONDITIONAL_TAG: Final = "5"

_FIRST_FIELD: Final = f"8={BEGIN_STRING}\x01".encode()
_SESSION_TYPES: Final = ("0", "1", "2", "3", "4", "5", "A")
# A Logout has no code for its reason. These are QuickFIX's words.
_OURS_IS_TOO_LOW: Final = re.compile(r"MsgSeqNum too low, expecting ([0-9]{1,10}) ")
_QUICKFIX_RESET: Final = "for 141=Y in QuickFIX, set ResetOnLogon=Y for one logon"
# Of the messages that a close leaves, so many are noted. Masking them holds up trading.
_MOST_UNREAD: Final = 32
_MOST_UNREAD_BYTES: Final = 32 << 10
_TOO_LONG: Final = Problem(f"BodyLength is over the limit of {framing.MAX_BODY_LENGTH}")
_WRONG_VERSION: Final = Problem(f"BeginString must be {BEGIN_STRING}", "correct tag 8")
_NO_LOGON: Final = Problem("the first message is not a logon", "send 35=A, and wait for its answer")
_SILENT: Final = Problem(
    "no answer to a test request",
    "send a heartbeat each HeartBtInt, and answer a Test Request with its 112",
)
_ANSWERED: Final = (
    "not run again: it has PossResend (97), and its ClOrdID was answered today; "
    "give a new request a new ClOrdID"
)
_GAP_IS_FULL: Final = Problem(
    f"more than {gap.MAX_MESSAGES} messages or {gap.MAX_BYTES} bytes wait behind a sequence gap",
    "answer the Resend Request before you send more",
)


@final
class FixLink(Link):
    """This link runs FIX's session layer, and passes each request on to the engine."""

    def __init__(
        self, port: FixPort, host: Host, now: Now, throttle: LoginThrottle | None = None
    ) -> None:
        super().__init__(host, now, port.login_seconds, "fix", throttle)
        self._port = port
        self._fix: FixSession | None = None
        self._interval = 0  # of heartbeats; 0 means none
        self._last_valid_at = now.steady  # garbled input does not count
        self._test_request_sent = False
        self._warned = False
        self._is_behind = False  # it has yet to ask for what was stored while it was away
        self._garbled = garbled.Garbled(now.steady)
        self._gap = gap.GapQueue()
        self._subscriptions: Subscriptions | None = None

    def step(self) -> bool:
        fix = self._fix
        if self._subscriptions is not None and self._subscriptions.holds_input():
            self.excuse_silence()
            return True
        if fix is not None and not self._gap.is_empty() and self._take_queued(fix):
            return True
        start = self.position
        end: int = framing.frame_end(self.buffer, start)
        if end == framing.INCOMPLETE:
            return False
        if end == framing.TOO_LONG:
            self._hear_garbled(framing.next_start(self.buffer, start), True)
            self.refuse_connection(_TOO_LONG)
        elif end == framing.GARBLED:
            self._skip_garbled(framing.next_start(self.buffer, start))
        else:
            message = Message(self.buffer[start:end])
            if fix is not None and self._must_wait(fix, message):
                return True
            if not message.type:
                self._skip_garbled(end)
                return True
            self.position = end
            self._last_valid_at, self._test_request_sent = self.now.steady, False
            if fix is None:
                self._logon(message)
                if self.waiting:
                    self.position = start
                    return False
            elif not message.raw.startswith(_FIRST_FIELD):
                self._end_for(message, _WRONG_VERSION)
            else:
                self._check_sequence(fix, message)
        return True

    def message_end(self, data: bytes, start: int) -> int:
        end: int = framing.frame_end(data, start)
        if end == framing.INCOMPLETE:
            return start
        return end if end >= 0 else framing.next_start(data, start)

    def is_application(self, message: bytes) -> bool:
        kind = Message(message).type if framing.frame_end(message, 0) > 0 else ""
        return kind != "" and kind not in _SESSION_TYPES

    def tick(self) -> None:
        """Keep the HeartBtInt (FIX 4.2, Heartbeat; FIX 4.2, Test Request).

        A Test Request after 1.2 silent intervals, and a Logout after 2.4, are our reading.
        """
        fix, now, interval = self._fix, self.now.steady, self._interval
        if self.unread():
            self._hear_overstated()
        if fix is None:
            if now >= self.login_deadline:
                cause = f"no logon within {self._port.login_seconds:g} seconds"
                self.refuse_connection(Problem(cause, LOG_IN_FIRST))
        elif interval == 0:
            return
        elif now - self._last_valid_at >= interval * 24 // 10:
            self.disconnect(_SILENT)
        elif now - self._last_valid_at >= interval * 12 // 10 and not self._test_request_sent:
            self._test_request_sent = True
            fix.say("1", {112: "TEST"})
        else:
            self.send_due_heartbeat()

    def send_due_heartbeat(self) -> None:
        fix, silence = self._fix, self.now.steady - self.last_sent_at
        if fix is not None and 0 < self._interval <= silence and not self.output:
            fix.say("0", {})

    def excuse_silence(self) -> None:
        self._last_valid_at = self.now.steady

    def disconnect(self, why: Problem) -> None:
        """Send the reason and close (FIX 4.2, Logout)."""
        if self._fix is not None:
            self._fix.say("5", {58: why.cause})
        self.close(why)

    def refuse_connection(self, why: Problem) -> None:
        if self._fix is None:
            self.say(self._port.refusal(self.now, why.cause))
        self.disconnect(why)

    def release(self) -> None:
        self._gap = gap.GapQueue()
        self._end_subscriptions()
        if self._fix is not None:
            self._fix.link = None
            if not self._is_behind:
                self._fix.mark_sent()

    def end_unlisted_subscriptions(self) -> None:
        if self._subscriptions is not None:
            self._subscriptions.end_unlisted()

    def next_numbers(self) -> dict[str, int]:
        return {} if self._fix is None else {self._fix.stream.name: self._fix.stream.next}

    def note_unread(self) -> None:
        until = self.position + _MOST_UNREAD_BYTES
        for _ in range(_MOST_UNREAD):
            start = self.position
            if start >= until:
                return
            end: int = framing.frame_end(self.buffer, start)
            if end < 0:
                self._hear_garbled(len(self.buffer), False)
                return
            self._claim(self.buffer[start:end])
            self.hear(self.buffer[start:end], NOT_READ)
            self.position = end

    def _claim(self, data: bytes) -> None:
        if self._fix is None and not self.claimed:
            named = self._port.sessions.get(garbled.sender_in(data))
            self.claimed = "" if named is None else named.session.name

    def _hear_garbled(self, end: int, fatal: bool) -> None:
        """Note the input up to `end`, and move there. A scrap that ends the buffer is noted too."""
        if self._garbled.since != self._last_valid_at:
            self._garbled = garbled.Garbled(self._last_valid_at)
        state, buffer = self._garbled, self.buffer
        start = self.position + state.shown
        through = end if buffer.startswith(b"8=FIX", end) else max(end, len(buffer))
        if framing.frame_end(buffer, self.position) == end:
            through = end
        if start < through:
            data = buffer[start:through]
            self._claim(data)
            self.hear(state.masked(data), garbled.diagnose(data), notes.UNREAD)
            self.heard.is_last_problem = self._fix is None and not self.cause
        if fatal:
            self.blame_last_heard()
        state.shown = max(start, through) - end
        self.position = end

    def _hear_overstated(self) -> None:
        """A message that waits for the rest of too high a BodyLength is shown without delay."""
        start = self.position
        waits = framing.frame_end(self.buffer, start) == framing.INCOMPLETE
        if waits and garbled.looks_whole(self.buffer):
            self._hear_garbled(len(self.buffer), False)
            self.position, self._garbled.shown = start, len(self.buffer) - start
            if self._fix is None:
                self.blame_last_heard()

    def _end_for(self, message: Message, why: Problem) -> None:
        self.blame(message.raw, why.text())
        self.disconnect(why)

    def _reject(self, fix: FixSession, message: Message, fault: Fault) -> None:
        """Reject the message that was last heard."""
        self.heard.problem = header.explain(fault, message, fix)
        reject(fix, message, fault)

    def _skip_garbled(self, end: int) -> None:
        """A garbled message is ignored, and uses no sequence number (our reading)."""
        self._hear_garbled(end, self._fix is None)
        if self._fix is None:
            self.close(Problem("the first message is garbled"))
        elif not self._warned:
            self._warned = True
            self.host.log(self, "garbled_message", "skipped: bad framing, length or checksum")

    def _logon(self, message: Message) -> None:
        """Authenticate the first message (FIX 4.2, Logon). A stranger gets no answer."""
        sender = message.text(49)
        fix = self._port.sessions.get(sender)
        self.claimed = "" if fix is None else fix.session.name
        self.secret = message.text(554) or message.text(96)
        if message.type != "A":
            self.blame(message.raw, _NO_LOGON.text())
            self.close(_NO_LOGON)
            return
        if fix is None:
            problem = "unknown SenderCompID"
            cure = f"49 is {quoted(sender)}, but must be a session's comp_id"
            if sender == self._port.comp_id:
                cure += ", so swap 49 and 56"
        elif not fix.credentials.allows_address(self.address):
            problem = "its address is outside the session's networks"
            cure = f"connect from one of them, or add {self.address} to them"
        elif not fix.credentials.accepts_secret(self.secret):
            problem = "wrong or missing password"
            cure = "send the session's password in 554, or in 96"
        else:
            problem = cure = ""
        if self.is_throttled("" if problem else self.claimed):
            return
        if fix is None or problem:
            self.blame(message.raw, f"{problem}; {cure}")
            self.heard.unknown_login = sender if fix is None else ""
            self.close(Problem(f"logon as {quoted(sender)} dropped: {problem}"))
        elif not self.waits_for(fix.link):
            refusal = self._logon_problem(fix, message)
            if refusal is not None:
                self.blame(message.raw, refusal.text() + header.zone_hint(message, fix))
                self._refuse(fix, refusal.cause)
            else:
                self._accept_logon(fix, message)

    def _logon_problem(self, fix: FixSession, logon: Message) -> Problem | None:
        """Where a logon can be mended, the cure is part of the cause, so that tag 58 has it."""
        problem, number = header.logon_problem(logon, fix), logon.number(34)
        if problem:
            return Problem(problem)
        if fix.link is not None:
            return Problem(
                "already logged on; close the other connection, or wait for it to time out"
            )
        if not self.now.takes_logins:
            return OUT_OF_HOURS
        if number < fix.expected and not logon.flag(141):
            cause = f"{_too_low(fix, number)}; send 34={fix.expected}, or 34=1 with 141=Y"
            return Problem(cause, _QUICKFIX_RESET)
        return None

    def _refuse(self, fix: FixSession, why: str) -> None:
        """The Logout takes a number, because engines count it, unless the numbers are in use."""
        if fix.link is None:
            out = fix.begin("5")
            out.text(58, why)
            logout = out.finish()
            is_behind = fix.first_unsent < fix.stream.next
            fix.stream.add(logout)
            if not is_behind:
                fix.mark_sent()
            self.write(logout)
        else:
            self.say(self._port.refusal(self.now, why, fix.session.login))
        self.close(Problem(f"logon as {quoted(fix.session.login)} refused: {why}"))

    def _accept_logon(self, fix: FixSession, message: Message) -> None:
        self._fix = fix
        fix.link = self
        self._is_behind = fix.first_unsent < fix.stream.next
        number = message.number(34)
        self._answer_logon(fix, message)
        self.session = fix.session
        self.hear(message.raw, _too_high(fix, number) if number > fix.expected else "")
        self.admit(fix.session, BEGIN_STRING)
        if number > fix.expected:
            self._queue(fix, number, b"")
        else:
            fix.expect(number + 1)

    def _answer_logon(self, fix: FixSession, logon: Message) -> None:
        """Acknowledge it, and honour ResetSeqNumFlag (FIX 4.2, Logon)."""
        reset = logon.flag(141)
        if reset:
            fix.stream.restart()
            fix.mark_sent()
            self._is_behind = False
            fix.expect(1)
            self._gap = gap.GapQueue()
            self._end_subscriptions()
        self._interval = logon.number(108) * SECOND
        fix.say("A", {98: "0", 108: str(logon.number(108)), 141: "Y" if reset else ""})

    def _check_sequence(self, fix: FixSession, message: Message) -> None:
        """Act on a message according to its MsgSeqNum (FIX 4.2, Message Recovery)."""
        number, kind = message.number(34), message.type
        if number < 0:
            cause = "MsgSeqNum (34) is missing or is not a number"
            self._end_for(message, Problem(cause, f"send 34={fix.expected}"))
            return
        fault = header.fatal_fault(message, fix)
        if fault is not None:
            if number == fix.expected:
                fix.expect(number + 1)
            self.blame(message.raw, header.explain(fault, message, fix))
            reject(fix, message, fault)
            self.disconnect(Problem(fault.text))
        elif message.type_code == ord("4") and not message.flag(123):
            self._dispatch(fix, message)  # a reset holds whatever its own number is
        elif _is_reset_logon(message) and not header.logon_problem(message, fix):
            self.hear(message.raw)
            self._answer_logon(fix, message)
            fix.expect(2)
        elif number == fix.expected:
            fix.expect(number + 1)
            self._dispatch(fix, message)
        elif number > fix.expected:
            # Two engines that each waited for the other's resend would wait for ever.
            urgent = kind == "2" or kind == "5"
            if urgent:
                self._dispatch(fix, message)
            else:
                self.hear(message.raw, _too_high(fix, number), notes.HELD)
            if not self.closed:
                self._queue(fix, number, b"" if urgent else message.raw)
        elif not message.flag(43):
            problem = header.logon_problem(message, fix) if kind == "A" else ""
            cure = f"go on from 34={fix.expected}, or log on with 34=1 and 141=Y"
            self._end_for(
                message, Problem(problem) if problem else Problem(_too_low(fix, number), cure)
            )
        else:
            ignored = f"ignored as a duplicate: number {number} has been read already"
            self.hear(message.raw, f"{ignored}; if it is new, send it as 34={fix.expected}")
            fault = header.duplicate_fault(message)
            if fault is not None:
                self._reject(fix, message, fault)

    def _queue(self, fix: FixSession, number: int, raw: bytes) -> None:
        """Hold a message behind a gap, and ask for the gap once (FIX 4.2, Resend Request)."""
        if not self._gap.add(number, raw):
            self.disconnect(_GAP_IS_FULL)
        elif fix.expected > self._gap.asked_through:
            self._gap.asked_through = number - 1
            fix.say("2", {7: str(fix.expected), 16: "0"})

    def _take_queued(self, fix: FixSession) -> bool:
        raw = self._gap.peek(fix.expected)
        if raw and self._must_wait(fix, Message(raw)):
            return True
        raw = self._gap.take(fix.expected)
        if raw is None:
            return False
        fix.expect(fix.expected + 1)
        if raw:
            self._dispatch(fix, Message(raw))
        return True

    def _must_wait(self, fix: FixSession, message: Message) -> bool:
        """Whether its answer must follow market data, or needs the index of today's reports.

        It keeps its place and its number meanwhile, so that a crash cannot lose it.
        """
        if self._subscriptions is not None and message.type in ("V", "e", "g", "1", "2"):
            return self._subscriptions.must_wait()
        if not message.flag(97) and message.type_code != ord("H"):
            return False
        if not (_is_request(fix, message) or (message.type == "H" and _takes_stock_requests(fix))):
            return False
        self._last_valid_at = self.now.steady
        return not self._port.archive.catch_up()

    def _dispatch(self, fix: FixSession, message: Message) -> None:
        kind = message.type
        fault = header.fault_of(message, fix)
        if fault is None and _is_request(fix, message):
            self._submit(fix, message)
            return
        self.hear(message.raw)
        if fault is not None:
            self._reject(fix, message, fault)
        elif kind == "H" and _takes_stock_requests(fix):
            inquiries.answer_status_request(fix, message)
        elif kind == "V" and _takes_stock_requests(fix):
            self._request_market_data(fix, message)
        elif (kind == "e" or kind == "g") and _takes_stock_requests(fix):
            self._subscriptions = self._subscriptions or Subscriptions(fix)
            self._subscriptions.statuses.answer(message, self.heard)
        elif kind == "1":
            fix.say("0", {112: message.text(112)})
        elif kind == "2":
            self._resend(fix, message)
        elif kind == "4":
            self._sequence_reset(fix, message)
        elif kind == "5":
            complaint = _OURS_IS_TOO_LOW.search(message.text(58))
            if complaint is not None:
                self.heard.problem = _client_is_ahead(message.number(34) + 1, complaint[1])
                self.blame_last_heard()
            fix.say("5", {})
            self.close(notes.LOGOUT)
        elif kind == "A":
            self.heard.problem = "already logged on; send one Logon on each connection"
            reject(fix, message, Fault(dialects.NO_CODE, None, "already logged on"))
        elif kind == "3" or kind == "j":
            self.heard.problem = (
                f"the client rejected our message {message.number(45)}; if its dictionary is at "
                "fault, load `pearlgate dictionary`, or use the fix42 dialect"
            )
            self.host.log(self, "client_reject", ascii(message.text(58)[:200]))
        elif kind != "0":
            text = f"P: this session does not take MsgType {kind}"
            takes = "D, F, G, H, V, e and g" if fix.dialect.stock else "D, F and G"
            takes = takes if fix.session.protocol == "fix" else "none, being a drop copy"
            self.heard.problem = f"{text}; of the requests, it takes {takes}"
            business_reject(fix, message, _UNSUPPORTED_TYPE, text)

    def _submit(self, fix: FixSession, message: Message) -> None:
        """With PossResend, a request that was answered today is not run again (FIX 4.2, D31)."""
        missing = requests.missing_condition(message)
        if missing is not None:
            text = f"{missing.reason.code}: {missing.text}"
            self.hear(message.raw, f"{text}; add the tag and send the request again")
            business_reject(fix, message, _CONDITIONAL_TAG, text)
        elif message.flag(97) and inquiries.answer_resent(fix, message):
            self.hear(message.raw, _ANSWERED)
        else:
            directory, stock, now = fix.port.directory, fix.dialect.stock, fix.now.market
            self.host.submit(requests.decode(message, fix.session, directory, stock, now))

    def _request_market_data(self, fix: FixSession, message: Message) -> None:
        request = MarketRequest(message.raw, self._port.directory, fix.dialect.ignored)
        if request.fault is not None:
            self._reject(fix, message, request.fault)
            return
        self._subscriptions = self._subscriptions or Subscriptions(fix)
        self._subscriptions.answer(request, self.heard)

    def _end_subscriptions(self) -> None:
        if self._subscriptions is not None:
            self._subscriptions.close()
            self._subscriptions = None

    def _resend(self, fix: FixSession, message: Message) -> None:
        """Check the range and start the resend (FIX 4.2, Resend Request)."""
        first, last, newest = message.number(7), message.number(16), fix.stream.next - 1
        if not 1 <= first <= newest:
            text = f"BeginSeqNo (7) must be from 1 to {newest}"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 7, text))
        elif 0 < last < first:
            text = "EndSeqNo (16) is below BeginSeqNo (7)"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 16, text))
        else:
            self._is_behind = self._is_behind and first > fix.first_unsent
            # 999999 was the older versions' way to say "all".
            self.replay(Resend(fix, first, newest if last in (0, 999_999) else min(last, newest)))
            if self._subscriptions is not None:
                self._subscriptions.refresh(first)

    def _sequence_reset(self, fix: FixSession, message: Message) -> None:
        """NewSeqNo may only raise the expected number (FIX 4.2, Sequence Reset)."""
        number = message.number(36)
        if number < fix.expected:
            text = f"NewSeqNo (36) {number} is below the expected {fix.expected}"
            self._reject(fix, message, Fault(dialects.OUT_OF_RANGE, 36, text))
        else:
            fix.expect(number)


def _is_request(fix: FixSession, message: Message) -> bool:
    code = message.type_code
    is_request = code == ord("D") or code == ord("F") or code == ord("G")
    return is_request and fix.session.protocol == "fix"


def _is_reset_logon(message: Message) -> bool:
    return message.type_code == ord("A") and message.flag(141)


def _takes_stock_requests(fix: FixSession) -> bool:
    return fix.dialect.stock and fix.session.protocol == "fix"


def _too_high(fix: FixSession, number: int) -> str:
    return (
        f"MsgSeqNum too high, expecting {fix.expected} but received {number}; requests wait until "
        "you answer the Resend Request, with the missing messages or a Gap Fill"
    )


def _client_is_ahead(inbound: int, outbound: str) -> str:
    """With only ours raised, it would be asked for a resend, and enter its old orders again."""
    return (
        f"the client logged out, because it expects our number {outbound}, and ours is lower; "
        f"set both of the session's numbers: {inbound} in and {outbound} out, or log on with 34=1 "
        f"and 141=Y; {_QUICKFIX_RESET}"
    )


def _too_low(fix: FixSession, number: int) -> str:
    return f"MsgSeqNum too low, expecting {fix.expected} but received {number}"
