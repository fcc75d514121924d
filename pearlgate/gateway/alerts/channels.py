"""One attempt to hand an alert to a mail server or a webhook."""

import re
import socket
import ssl
import time
from dataclasses import asdict
from datetime import UTC
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid, parsedate_to_datetime

import aiosmtplib
import httpx

from pearlgate import __version__
from pearlgate.errors import plain
from pearlgate.gateway.alerts.notice import Notice, Refused
from pearlgate.settings.alerts import SmtpSettings

_TRY_LATER = {408, 429}  # and every 5xx


async def post(url: str, token: str | None, trust: ssl.SSLContext, notice: Notice) -> None:
    headers = {"User-Agent": f"pearlgate/{__version__}"}
    if token is not None:
        headers["Authorization"] = f"Bearer {token}"
    request = httpx.Request("POST", url, headers=headers, json=asdict(notice))
    # A bare transport follows no redirect, takes no proxy and does not log the URL.
    async with httpx.AsyncHTTPTransport(verify=trust) as transport:
        response = await transport.handle_async_request(request)
        await response.aclose()  # unread, since it could be of any size
    status = response.status_code
    if not response.is_success:
        final = status < 500 and status not in _TRY_LATER
        raise Refused(f"HTTP status {status}", final, 0 if final else _wait(response.headers))


def _wait(headers: httpx.Headers) -> float:
    """Retry-After is seconds or a date (RFC 9110, 10.2.3). A date is by the server's own clock."""
    text = headers.get("Retry-After", "")
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    until = _time_of(text)
    return 0 if until is None else until - (_time_of(headers.get("Date", "")) or time.time())


def _time_of(text: str) -> float | None:
    try:
        moment = parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


class Email:
    """It mails an alert to a list of recipients through one SMTP server."""

    def __init__(self, smtp: SmtpSettings, recipients: list[str], trust: ssl.SSLContext) -> None:
        self._smtp = smtp
        self._recipients = list(dict.fromkeys(recipients))
        self._trust = trust
        self._latest: tuple[Notice, EmailMessage, list[str]] | None = None

    async def send(self, notice: Notice) -> None:
        """A retry sends the same message, to those who have yet to get it."""
        if self._latest is None or self._latest[0] is not notice:
            self._latest = notice, self._compose(notice), list(self._recipients)
        _, message, waiting = self._latest
        try:
            codes = await self._submit(message, waiting)
        except aiosmtplib.SMTPRecipientsRefused as error:
            codes = [each.code for each in error.recipients]
        except aiosmtplib.SMTPResponseException as error:
            codes = [error.code]
        if codes:
            raise Refused(f"SMTP status {min(codes)}", min(codes) >= 500)

    async def _submit(self, message: EmailMessage, waiting: list[str]) -> list[int]:
        """Send it, leave the refused recipients in `waiting`, and return their codes."""
        smtp = self._smtp
        client = aiosmtplib.SMTP(
            hostname=smtp.host,
            port=smtp.port_or_usual(),
            username=smtp.username,
            password=smtp.password,
            local_hostname=socket.gethostname(),  # the default asks DNS, which can take long
            use_tls=smtp.security == "tls",
            start_tls=smtp.security == "starttls",  # a server without it gets nothing
            tls_context=self._trust,
            timeout=None,
        )
        try:
            await client.connect()
            refused, _ = await client.sendmail(smtp.sender, waiting, message.as_bytes())
            waiting[:] = refused
            # Waiting for the answer to QUIT could time out, and the retry would send it twice.
            if client.protocol is not None and client.is_connected:
                client.protocol.write(b"QUIT\r\n")
        finally:
            client.close()
        return [each.code for each in refused.values()]

    def _compose(self, notice: Notice) -> EmailMessage:
        message = EmailMessage(SMTP.clone(cte_type="7bit"))
        message["From"] = self._smtp.sender
        message["To"] = ", ".join(self._recipients)
        subject = f"[pearlgate {notice.environment}] {notice.firm} {notice.kind}: {notice.name}"
        # The header parser would decode "=?", and so could bring a line break back.
        message["Subject"] = plain(subject).replace("=?", "= ?")
        message["Date"] = formatdate(usegmt=True)
        message["Message-ID"] = make_msgid(domain=self._smtp.sender.partition("@")[2])
        message["Auto-Submitted"] = "auto-generated"
        facts = f"Firm: {notice.firm}\nMarket time: {notice.time}\nAlert id: {notice.alert_id}"
        message.set_content(f"{plain(notice.text)}\n\n{facts}\n")
        return message
