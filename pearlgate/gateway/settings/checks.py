"""The rules that span the configuration's tables: names are unique, and references resolve."""

from collections.abc import Collection, Iterable, Iterator

from pearlgate.gateway.settings.schema import Settings
from pearlgate.gateway.settings.types import KeyProblem, suggestion

Keyed = Iterable[tuple[str, object]]


def problems_of(settings: Settings) -> Iterator[KeyProblem]:
    firms = [(f"firms[{n}]", firm) for n, firm in enumerate(settings.firms, 1)]
    sessions = [(f"sessions[{n}]", session) for n, session in enumerate(settings.sessions, 1)]
    risks = [(f"risk[{n}]", risk) for n, risk in enumerate(settings.risk, 1)]
    tokens = [("exchange.token", settings.exchange.token)]

    if not sessions:
        yield KeyProblem("sessions", "missing; nobody could log in without a [[sessions]] table")
    yield from _unique((f"listen.{key}", port) for key, port in settings.listen.ports().items())
    yield from _unique((f"{at}.name", firm.name) for at, firm in firms)
    yield from _unique((f"{at}.mpids", mpid) for at, firm in firms for mpid in firm.mpids)
    yield from _unique(tokens + [(f"{at}.token", firm.token) for at, firm in firms], secret=True)
    yield from _unique((f"{at}.name", session.name) for at, session in sessions)
    yield from _unique((f"{at}.comp_id", session.comp_id) for at, session in sessions)
    for protocol in ("meo", "purge"):
        yield from _unique(
            (f"{at}.username", s.username.upper()) for at, s in sessions if s.protocol == protocol
        )
    yield from _unique((f"{at}.name", f"{risk.scope} {risk.name}") for at, risk in risks)
    yield from _unique((f"venues[{n}].venue", v.venue) for n, v in enumerate(settings.venues, 1))

    mpids = {firm.name: firm.mpids for _, firm in firms}
    traders = [session for _, session in sessions if session.protocol in ("fix", "meo")]
    for at, session in sessions:
        yield from _known(f"{at}.firm", [session.firm], mpids, "a firm")
        if session.firm in mpids:
            owner = session.firm
            own = [trader.name for trader in traders if trader.firm == owner]
            yield from _known(f"{at}.mpids", session.mpids, mpids[owner], f"an MPID of {owner}")
            yield from _known(
                f"{at}.covers", session.covers, own, f"an order entry session of {owner}"
            )
    for at, risk in risks:
        if risk.scope == "mpid":
            all_mpids = [mpid for each in mpids.values() for mpid in each]
            yield from _known(f"{at}.name", [risk.name], all_mpids, "an MPID")
        else:
            names = [trader.name for trader in traders]
            yield from _known(f"{at}.name", [risk.name], names, "an order entry session")


def _unique(values: Keyed, secret: bool = False) -> Iterator[KeyProblem]:
    seen: dict[object, str] = {}
    for key, value in values:
        if value and value in seen:
            yield KeyProblem(
                key, f"{'it' if secret else repr(value)} is already used by {seen[value]}"
            )
        seen.setdefault(value, key)


def _known(
    key: str, values: list[str] | None, choices: Collection[str], kind: str
) -> Iterator[KeyProblem]:
    for value in values or []:
        if value not in choices:
            yield KeyProblem(key, f"{value!r} is not {kind}; {suggestion(value, choices)}")
