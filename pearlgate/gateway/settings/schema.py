"""The configuration file's tables and keys. `checks` has the rules that span tables."""

import re
from collections.abc import Collection
from datetime import datetime, time
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from pearlgate.engine.parameters import Parameters
from pearlgate.engine.risk.limits import HIGHEST_MAX_ORDER_SIZE

EASTERN = ZoneInfo("America/New_York")


class KeyProblem(ValueError):
    """What is wrong with one key of the table being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def suggestion(word: str, choices: Collection[str]) -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"the choices are {', '.join(choices)}" if choices else "there are none"


def _matching(pattern: str, description: str) -> AfterValidator:
    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f"must be {description}")
        return value

    return AfterValidator(check)


Name = Annotated[str, _matching(r"[A-Za-z0-9_.-]{1,64}", "letters, digits, '_', '.' or '-'")]
Mpid = Annotated[str, _matching(r"[A-Z0-9]{4}", "four capital letters or digits")]
CompId = Annotated[str, _matching(r"[!-~]{1,32}", "1 to 32 ASCII characters with no space")]
Username = Annotated[str, _matching(r"[!-~]{1,5}", "1 to 5 ASCII characters with no space")]
ComputerId = Annotated[str, _matching(r"[!-~]{1,8}", "1 to 8 ASCII characters with no space")]
Token = Annotated[str, _matching(r"[!-~]+", "ASCII characters with no space")]
Seconds = Annotated[float, Field(gt=0, le=10**9)]
Port = Annotated[int, Field(ge=0, le=65535)]
RequestKind = Literal["new", "modify", "cancel", "cancel_by_id", "side_purge", "mass_cancel"]
Notification = Literal["SN", "O1", "MN", "XN", "P1", "RA", "E1"]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)
    unavailable: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key in cls.unavailable:
                raise KeyProblem(key, "not available in this version")
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key; {suggestion(key, cls.model_fields)}")
        return data


class ExchangeSettings(Table):
    comp_id: CompId = "EPRL"
    environment: Literal["TEST", "PROD"] = "TEST"
    engines: int = Field(2, ge=1, le=24)
    symbols: str = Field("symbols.csv", min_length=1)
    clock: Literal["open", "manual", "wall"] = "open"
    start: datetime | None = None
    seed: int = 1
    token: Token | None = None
    login_seconds: Seconds = 30
    meo_idle_seconds: Seconds = 3
    side_purge_limit: int = Field(Parameters().side_purge_limit, ge=1, le=255)
    setter_size: int = Field(Parameters().setter_size, ge=1)
    purge_rate: int = Field(100, ge=1, le=1_000_000)
    purge_bar_seconds: Seconds = 2

    @field_validator("start", mode="before")
    @classmethod
    def _eastern(cls, value: object) -> datetime:
        try:
            start = datetime.fromisoformat(value) if isinstance(value, str) else value
        except ValueError:
            start = None
        if not isinstance(start, datetime) or not 1970 < start.year < 2200:
            raise ValueError("must be a date and time, such as 2026-03-02T10:00:00")
        return start.astimezone(EASTERN) if start.tzinfo else start.replace(tzinfo=EASTERN)

    @model_validator(mode="after")
    def _clock(self) -> Self:
        if self.clock == "wall":
            raise KeyProblem("clock", "the wall clock is not available in this version")
        if self.clock == "manual" and self.start is None:
            raise KeyProblem("start", 'missing; clock = "manual" needs it')
        if self.clock != "manual" and self.start is not None:
            raise KeyProblem("start", 'applies only with clock = "manual"')
        if self.start and not (
            self.start.weekday() < 5 and time(9, 30) <= self.start.time() < time(16)
        ):
            hours = "a weekday from 09:30 to before 16:00 Eastern"
            raise KeyProblem("start", f"must be {hours}; no other is available in this version")
        return self


class ListenSettings(Table):
    host: str = Field("127.0.0.1", min_length=1)
    fix: Port = 9001
    meo: Port = 9002
    purge: Port = 9003
    http: Port = 9080

    def ports(self) -> dict[str, int]:
        return self.model_dump(exclude={"host"})


class FirmSettings(Table):
    name: Name
    mpids: list[Mpid] = Field(min_length=1)
    token: Token | None = None


# Each protocol's required keys, then its optional ones.
_SESSION_KEYS = {
    "fix": ("comp_id", "dialect acod acosf cancel_on_halt requests"),
    "drop": ("comp_id", "dialect covers acod acosf"),
    "meo": ("username computer_id", "acod acosf cancel_on_halt requests notifications"),
    "purge": ("username computer_id", "requests"),
}
REQUESTS: dict[str, list[RequestKind]] = {
    "fix": ["new", "modify", "cancel"],
    "drop": [],
    "meo": ["new", "modify", "cancel", "cancel_by_id", "side_purge"],
    "purge": ["mass_cancel"],
}


class SessionSettings(Table):
    name: Name
    firm: str
    protocol: Literal["fix", "meo", "purge", "drop"]
    mpids: list[str] | None = Field(None, min_length=1)
    comp_id: CompId = ""
    dialect: Literal["pearl", "fix42"] = "pearl"
    username: Username = ""
    computer_id: ComputerId = ""
    acod: bool = False
    acosf: bool = False
    cancel_on_halt: bool = False
    covers: list[str] | None = Field(None, min_length=1)
    requests: list[RequestKind] | None = None
    notifications: list[Notification] = ["SN", "O1", "MN", "XN", "P1", "RA", "E1"]

    @model_validator(mode="after")
    def _keys_of_protocol(self) -> Self:
        required, optional = (keys.split() for keys in _SESSION_KEYS[self.protocol])
        for key in required:
            if key not in self.model_fields_set:
                raise KeyProblem(key, f"missing; a {self.protocol} session needs it")
        for key in sorted(self.model_fields_set):
            if key not in ["name", "firm", "protocol", "mpids", *required, *optional]:
                raise KeyProblem(key, f"does not apply to a {self.protocol} session")
        for kind in self.requests or []:
            if kind not in REQUESTS[self.protocol]:
                raise KeyProblem("requests", f"a {self.protocol} session has no {kind} request")
        if self.cancel_on_halt:
            raise KeyProblem("cancel_on_halt", "halts are not available in this version")
        if self.protocol == "drop":
            if (self.covers is None) == (self.mpids is None):
                raise KeyProblem("covers", "a drop copy needs covers or mpids, and not both")
            if self.acod or self.acosf:
                key = "acod" if self.acod else "acosf"
                raise KeyProblem(key, "not available for a drop copy in this version")
        return self


class RiskSettings(Table):
    unavailable = ("max_limit_notional", "allow_short", "restricted")

    scope: Literal["mpid", "session"]
    name: str
    max_order_size: int | None = Field(None, ge=1, le=HIGHEST_MAX_ORDER_SIZE)

    @field_validator("scope", mode="before")
    @classmethod
    def _available(cls, scope: object) -> object:
        if scope == "firm":
            raise ValueError("the firm scope is not available in this version")
        return scope


class Settings(Table):
    unavailable = ("risk_groups",)

    exchange: ExchangeSettings = ExchangeSettings()
    listen: ListenSettings = ListenSettings()
    firms: list[FirmSettings] = []
    sessions: list[SessionSettings] = []
    risk: list[RiskSettings] = []
