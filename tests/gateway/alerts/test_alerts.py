"""Alerts by email and webhook, against aiosmtpd and an HTTP server on loopback."""

import asyncio
import json
import os
import signal
import socket
import ssl
import threading
import time
from contextlib import closing, suppress
from email import message_from_bytes, policy

import pytest
import trustme
from aiosmtpd.smtp import SMTP, AuthResult
from prometheus_client.parser import text_string_to_metric_families

from pearlgate.errors import UserError
from pearlgate.gateway.alerts.channels import Email, Notice
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from pearlgate.settings.alerts import SmtpSettings
from pearlgate.settings.load import load_configuration
from support.config import write_config
from support.running import HOST

CREDIT = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": "gross_open"}
CREDIT |= {"limit": "1000", "action": "block"}
LOGIN = {"username": "gate", "password": "hidden password"}
SENDER = "gate@example.com"


class Hook:
    """It answers with `statuses` in turn, and then with 200. None is no answer."""

    def __init__(self, statuses=()):
        self.statuses, self.heads, self.bodies = list(statuses), [], []
        self.headers, self.times = "", []

    async def serve(self, reader, writer):
        with closing(writer):
            head = (await reader.readuntil(b"\r\n\r\n")).decode()
            length = int(head.lower().split("content-length:")[1].split()[0])
            self.heads.append(head)
            self.times.append(time.monotonic())
            self.bodies.append(json.loads(await reader.readexactly(length)))
            if status := self.statuses.pop(0) if self.statuses else 200:
                answer = f"HTTP/1.1 {status} hidden\r\nLocation: /moved\r\n{self.headers}"
                writer.write(f"{answer}Content-Length: 0\r\n\r\n".encode())
            await reader.read()

    def heard(self):
        return [(body["firm"], body["kind"]) for body in self.bodies]


class Mailbox:
    def __init__(self):
        self.mails, self.logins, self.refusals = [], [], {}

    def authenticate(self, server, session, envelope, mechanism, data):
        self.logins.append(data.login)
        return AuthResult(success=data.password.decode() == LOGIN["password"], handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.refusals.get(address):
            return self.refusals[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        self.mails.append((envelope.rcpt_tos, message))
        return "250 OK"


@pytest.fixture
def tls(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(HOST).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return context


@pytest.fixture
async def servers():
    started = []
    yield started
    for server in started:
        server.close()


@pytest.fixture
def webhook(config, servers):
    async def webhook(name, statuses=(), tls=None, **keys):
        hook = Hook(statuses)
        servers.append(await asyncio.start_server(hook.serve, HOST, 0, ssl=tls))
        port = servers[-1].sockets[0].getsockname()[1]
        url = f"{'https' if tls else 'http'}://{HOST}:{port}/hidden?key=hidden"
        keys = {"webhook": url, "retry_seconds": 0.01, "operator": "firm" not in keys} | keys
        config.setdefault("alerts", []).append({"name": name, **keys})
        return hook

    return webhook


@pytest.fixture
def mailbox(config, servers, tls):
    async def mailbox(offers, to=("risk@example.com",), **keys):
        box = Mailbox()
        options = {"hostname": "mail", "authenticator": box.authenticate}
        if offers == "starttls":
            options |= {"tls_context": tls, "require_starttls": True, "auth_required": True}
        else:
            options |= {"auth_require_tls": False}
        server = await asyncio.get_running_loop().create_server(
            lambda: SMTP(box, **options), HOST, 0, ssl=tls if offers == "tls" else None
        )
        servers.append(server)
        port = server.sockets[0].getsockname()[1]
        config["smtp"] = {"host": HOST, "port": port, "sender": SENDER, "security": offers} | keys
        table = {"name": "mail", "firm": "ALPHA", "email": list(to), "retry_seconds": 0.01}
        config.setdefault("alerts", []).append(table)
        return box

    return mailbox


async def block(exchange, firm="ALPHA"):
    await exchange.call("POST", "/mass-cancel", {"scope": "firm", "name": firm, "action": "block"})


async def until(exchange, name, **wanted):
    """Waits for a destination's counts. Those that are not named must be 0."""
    wanted = dict.fromkeys(["sent", "waiting", "queue_full", "undelivered"], 0) | wanted
    for _ in range(1000):
        text = (await exchange.request("GET", "/api/metrics")).text
        counts = {
            sample.labels.get("reason", family.name.split("_")[-1]): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.labels.get("destination") == name
        }
        if counts == wanted:
            return
        await asyncio.sleep(0.02)
    assert counts == wanted


async def test_a_firm_gets_its_own_alerts_and_the_operator_all(start, config, webhook, via):
    config["risk_groups"] = [CREDIT]
    config["risk"] = [{"scope": "session", "name": f"bravo-{via}"}]
    config["risk"][0] |= {"duplicate_count": 1, "duplicate_ms": 1000}
    own, theirs = await webhook("a", firm="ALPHA", token="T"), await webhook("b", firm="BRAVO")
    desk, breaches = await webhook("desk"), await webhook("breaches", kinds=["breach"])
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader(f"bravo-{via}")
    for name, size in [("75", 75), ("90", 15), ("over", 11)]:
        await alpha.buy(name, size, "IBM", "10.00")
    await bravo.buy("A", 1, "IBM", "10.00")
    await bravo.buy("B", 1, "IBM", "10.00")
    await block(exchange, "BRAVO")
    for name, count in [("desk", 5), ("a", 3), ("b", 2), ("breaches", 1)]:
        await until(exchange, name, sent=count)
    assert own.heard() == [("ALPHA", "warning"), ("ALPHA", "warning"), ("ALPHA", "breach")]
    assert theirs.heard() == [("BRAVO", "duplicates"), ("BRAVO", "block")]
    assert (desk.bodies, breaches.bodies) == (own.bodies + theirs.bodies, own.bodies[2:])
    keys = ("time", "firm", "kind", "name", "text")
    journaled = (await exchange.get("/alerts"))["items"]
    assert [[b[k] for k in keys] for b in desk.bodies] == [[a[k] for k in keys] for a in journaled]
    assert own.heads[0].startswith("POST /hidden?key=hidden HTTP/1.1\r\n")
    assert "Authorization: Bearer T\r\n" in own.heads[0] and "Authorization" not in desk.heads[0]


async def test_a_webhook_is_left_alone_for_as_long_as_it_asks(start, webhook):
    """RFC 9110, 10.2.3. These servers' clocks are years behind ours."""
    date = "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: "
    asked = {
        "seconds": (429, "Retry-After: 1"),
        "date": (503, date + "Sun, 06 Nov 1994 08:49:38 GMT"),
        "asctime": (429, date + "Sun Nov  6 08:49:38 1994"),
        "given-up": (429, "Retry-After: 1"),
    }
    hooks = {}
    for name, (status, header) in asked.items():
        hooks[name] = await webhook(name, [status], attempts=1 if name == "given-up" else 2)
        hooks[name].headers = header + "\r\n"
    for name, text in [
        ("past", "Sun, 06 Nov 1994 08:49:37 GMT"),
        ("word", "soon"),
        ("minus", "-9"),
    ]:
        (await webhook(name, [429])).headers = f"Retry-After: {text}\r\n"
    exchange = await start()
    await block(exchange)
    await block(exchange, "BRAVO")
    for name in ("past", "word", "minus", "seconds", "date", "asctime"):
        await until(exchange, name, sent=2)
    await until(exchange, "given-up", sent=1, undelivered=1)
    assert all(hook.times[1] - hook.times[0] > 0.99 for hook in hooks.values())


@pytest.mark.parametrize("text", ["30", "9" * 5000, "Fri, 31 Dec 9999 23:59:59 GMT"], ids=len)
async def test_a_long_retry_after_holds_up_no_other_and_outlasts_a_restart(start, webhook, text):
    busy, _ = await webhook("busy", [429]), await webhook("other")
    busy.headers = f"Retry-After: {text}\r\n"
    exchange = await start()
    await block(exchange)
    await block(exchange, "BRAVO")
    await until(exchange, "other", sent=2)
    await exchange.stop()
    assert busy.heard() == [("ALPHA", "block")]
    await until(await start(), "busy", sent=2)
    assert busy.heard() == [("ALPHA", "block"), ("ALPHA", "block"), ("BRAVO", "block")]


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
async def test_an_email(start, mailbox, security):
    to = ["risk@example.com", "desk@example.com"]
    keys = {} if security == "none" else LOGIN | {"ca_certificate": "ca.pem"}
    box = await mailbox(security, to, **keys)
    exchange = await start()
    await block(exchange, "BRAVO")
    await block(exchange)
    await until(exchange, "mail", sent=1)
    [(recipients, mail)] = box.mails
    assert (recipients, mail["From"], box.logins) == (to, SENDER, [b"gate"] if keys else [])
    assert mail["Subject"] == "[pearlgate TEST] ALPHA block: firm ALPHA"
    assert mail.get_content().startswith("firm ALPHA is blocked from the portal")


@pytest.mark.parametrize(
    ("offers", "keys", "told_password"),
    [
        ("none", {"security": "starttls", "ca_certificate": "ca.pem"}, False),
        ("starttls", {}, False),
        ("tls", {}, False),
        ("starttls", {"ca_certificate": "ca.pem", "password": "wrong"}, True),
    ],
)
async def test_no_mail_without_tls_trust_and_login(start, mailbox, offers, keys, told_password):
    box = await mailbox(offers, **LOGIN | keys)
    exchange = await start()
    await block(exchange)
    await until(exchange, "mail", undelivered=1)
    assert (box.mails, bool(box.logins)) == ([], told_password)


async def test_a_retry_goes_only_to_who_missed_it(start, mailbox):
    to = ["a@example.com", "b@example.com"]
    box = await mailbox("none", to)
    box.refusals = {to[1]: ["451 later", "451 later"]}
    exchange = await start()
    await block(exchange)
    await until(exchange, "mail", sent=1)
    box.refusals = {to[0]: ["550 unknown"]}
    await block(exchange)
    await until(exchange, "mail", sent=1, undelivered=1)
    assert [recipients for recipients, _ in box.mails] == [to[:1], to[1:], to[1:]]


@pytest.mark.parametrize(
    "text", ["x\r\nBcc: b@example.com\r\n\r\n.\r\né", "=?utf-8?q?x=0D=0ABcc:_b@example.com?="]
)
async def test_text_stays_text_in_an_email(config, mailbox, tls, text):
    box = await mailbox("none")
    channel = Email(SmtpSettings(**config["smtp"]), ["a@example.com"], tls)
    await channel.send(Notice(1, "now", "TEST", "ALPHA", "block", text, text))
    [(recipients, mail)] = box.mails
    assert recipients == ["a@example.com"] and "Bcc" not in mail
    assert "Bcc:" in mail["Subject"] and "Alert id: 1" in mail.get_content()


@pytest.mark.parametrize(
    ("statuses", "requests", "outcome"),
    [
        ([503, 429, 204], 3, "sent"),
        ([500, 500, 500], 3, "undelivered"),
        ([404], 1, "undelivered"),
        ([307], 1, "undelivered"),
    ],
)
async def test_retries_are_bounded_and_no_redirect_is_followed(
    start, webhook, statuses, requests, outcome
):
    hook = await webhook("desk", statuses, attempts=3)
    exchange = await start()
    await block(exchange)
    await until(exchange, "desk", **{outcome: 1})
    assert hook.bodies == hook.bodies[:1] * requests
    await block(exchange, "BRAVO")
    await until(exchange, "desk", **{outcome: 1} | {"sent": 1 + (outcome == "sent")})


async def test_an_https_webhook_must_be_trusted(start, webhook, tls):
    known = await webhook("known", tls=tls, ca_certificate="ca.pem")
    unknown = await webhook("unknown", tls=tls, attempts=1)
    exchange = await start()
    await block(exchange)
    await until(exchange, "known", sent=1)
    await until(exchange, "unknown", undelivered=1)
    assert (known.heard(), unknown.heard()) == ([("ALPHA", "block")], [])


async def test_a_silent_or_dead_server_holds_up_nothing(start, config, webhook, via):
    await webhook("silent", [None], queue=2, timeout_seconds=600)
    await webhook("sound")
    with socket.socket() as dead, socket.create_server((HOST, 0)) as mute:
        dead.bind((HOST, 0))
        await webhook("dead", webhook=f"http://{HOST}:{dead.getsockname()[1]}/")
        config["smtp"] = {"host": HOST, "port": mute.getsockname()[1], "sender": SENDER}
        mail = {"name": "mute", "operator": True, "email": [SENDER], "attempts": 1}
        config["alerts"].append(mail | {"timeout_seconds": 0.05})
        exchange = await start()
        for _ in range(5):
            await block(exchange, "BRAVO")
        await until(exchange, "silent", waiting=2, queue_full=3)
        alpha = await exchange.trader(f"alpha-{via}")
        assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]
        await until(exchange, "sound", sent=5)
        await until(exchange, "dead", undelivered=5)
        await until(exchange, "mute", undelivered=5)
        await exchange.stop()
    assert "pearlgate-alerts" not in [thread.name for thread in threading.enumerate()]


async def test_nothing_is_sent_that_the_journal_lacks(start, webhook):
    hook = await webhook("desk")
    exchange = await start()
    log = exchange.server.gateway.journal.log
    await block(exchange)
    await until(exchange, "desk", sent=1)
    with open(log.path) as read_only:  # in the journal's place, so that the next write fails
        os.dup2(read_only.fileno(), descriptor_of(log.path, read_only.fileno()))
    body = {"scope": "firm", "name": "BRAVO", "action": "block"}
    assert (await exchange.request("POST", "/api/mass-cancel", json=body)).status_code == 503
    await exchange.stop()
    assert hook.heard() == [("ALPHA", "block")]


def descriptor_of(path, besides):
    for number in range(3, 1024):
        with suppress(OSError):
            if number != besides and os.path.samestat(os.fstat(number), os.stat(path)):
                return number
    raise AssertionError("the journal is not open")


async def test_a_restart_sends_only_what_is_new_and_no_secret_is_kept(
    start, config, webhook, mailbox
):
    hook = await webhook("desk", [200, 403], token="hidden-token")
    await mailbox("starttls", **LOGIN, ca_certificate="ca.pem")
    exchange = await start(spawn=True)
    await (await exchange.trader("alpha-meo")).buy("A", 101, "IBM", "10.00")
    await block(exchange)
    await block(exchange, "BRAVO")
    await until(exchange, "desk", sent=1, undelivered=1)
    await until(exchange, "mail", sent=1)
    said = (await exchange.request("GET", "/api/metrics")).text
    await exchange.stop(signal.SIGKILL)
    said += exchange.stderr.read_text() + exchange.stdout.read_text()
    assert "alerts_dropped" in said and "HTTP status 403" in said and "hidden" not in said

    config["risk_groups"] = [CREDIT]  # which the open order passes as the exchange starts
    await (await start()).stop()
    assert [kind for _, kind in hook.heard()] == ["block", "block", "warning", "warning", "breach"]
    assert all(b"hidden" not in file.read_bytes() for file in exchange.data_dir.iterdir())
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        verify(log)


async def test_without_the_tables_nothing_runs(exchange):
    await block(exchange)
    assert "pearlgate-alerts" not in [thread.name for thread in threading.enumerate()]
    assert exchange.server.gateway.members.alerts == []


@pytest.mark.parametrize(
    ("alert", "smtp", "words"),
    [
        ({"firm": None}, {}, "alerts[1].firm: give either firm or operator"),
        ({"operator": True}, {}, "alerts[1].firm: give either firm or operator"),
        ({"firm": "ALPHO"}, {}, "did you mean 'ALPHA'"),
        ({"email": [SENDER]}, {}, "give either email or webhook"),
        ({"webhook": "file:///hidden"}, {}, "webhook: must be an http"),
        ({"webhook": "http://a:hidden/"}, {}, "webhook: must be an http"),
        ({"webhook": "http://a/hidden\r\nX: y"}, {}, "webhook: must be an http"),
        ({"webhook": "http://a:hidden@a/"}, {}, "webhook: must have no login"),
        ({"token": "hidden\nX: y"}, {}, "token: must be ASCII"),
        ({"ca_certificate": "symbols.csv"}, {}, "alerts[1].ca_certificate: must be the path"),
        ({"webhook": None, "email": [SENDER]}, None, "email: needs an [smtp] table"),
        ({"webhook": None, "email": [f"{SENDER}\nBcc: x"]}, {}, "must be one bare address"),
        ({}, {"host": "mail:25"}, "smtp.host: must be a host's name"),
        ({}, {"password": "hidden"}, "smtp.username: missing"),
        ({}, LOGIN | {"security": "none"}, "smtp.password: needs security"),
        ({}, {"ca_certificate": "absent"}, "smtp.ca_certificate: must be the path"),
    ],
)
def test_a_bad_table_is_refused_without_its_secret(tmp_path, config, alert, smtp, words):
    table = {"name": "a", "firm": "ALPHA", "webhook": f"https://{HOST}/hidden"} | alert
    config["alerts"] = [{key: value for key, value in table.items() if value is not None}]
    if smtp is not None:
        config["smtp"] = {"host": HOST, "sender": SENDER} | smtp
    with pytest.raises(UserError) as caught:
        load_configuration(write_config(tmp_path, config))
    assert words in str(caught.value) and "hidden" not in str(caught.value)
