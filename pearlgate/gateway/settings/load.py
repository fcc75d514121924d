"""From the configuration file to what the exchange is built with."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

import pearlgate
from pearlgate.engine.model.reference import Directory, Session, Symbol
from pearlgate.engine.parameters import Parameters
from pearlgate.gateway.errors import UserError
from pearlgate.gateway.settings.checks import problems_of
from pearlgate.gateway.settings.schema import REQUESTS, KeyProblem, Settings
from pearlgate.gateway.settings.symbols import load_symbols
from pearlgate.gateway.settings.text import read_text

_PLAIN_WORDS = {
    "missing": "missing",
    "model_type": "must be a table",
    "list_type": "must be a list",
    "too_short": "must not be empty",
}


@dataclass(frozen=True)
class Configuration:
    path: Path
    settings: Settings
    directory: Directory
    parameters: Parameters


def demo_path() -> Path:
    """A wheel carries `config/` inside the package; a checkout has it beside."""
    package = Path(pearlgate.__file__).parent
    inside = package / "config"
    return (inside if inside.is_dir() else package.parent / "config") / "exchange.toml"


def load_configuration(path: Path) -> Configuration:
    settings = load_settings(path)
    symbols_path = path.parent / settings.exchange.symbols
    if "\0" in settings.exchange.symbols or not symbols_path.is_file():
        raise UserError(f"{path}: exchange.symbols: there is no file {symbols_path}")
    symbols = load_symbols(symbols_path, settings.exchange.engines)
    return Configuration(path, settings, _directory(settings, symbols), _parameters(settings))


def load_settings(path: Path) -> Settings:
    try:
        settings = Settings.model_validate(tomllib.loads(read_text(path)))
        problems = [f"{problem.key}: {problem}" for problem in problems_of(settings)]
    except tomllib.TOMLDecodeError as error:
        problems = [f"not valid TOML: {error}"]
    except ValidationError as error:
        problems = [describe(each) for each in error.errors()]
    if problems:
        raise UserError("\n".join(f"{path}: {problem}" for problem in problems))
    return settings


def describe(error: ErrorDetails) -> str:
    """The key, with tables counted from 1 as in `sessions[2].comp_id`, and what is wrong."""
    cause = error.get("ctx", {}).get("error")
    place = [*error["loc"], *([cause.key] if isinstance(cause, KeyProblem) else [])]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    reason = str(cause or _PLAIN_WORDS.get(error["type"], error["msg"]))
    return f"{key.removeprefix('.')}: {reason.replace('Input should', 'must')}"


def _directory(settings: Settings, symbols: list[Symbol]) -> Directory:
    mpids = {firm.name: firm.mpids for firm in settings.firms}
    sessions = [
        Session(
            index,
            each.name,
            each.firm,
            each.protocol,
            each.comp_id or each.username,
            list(dict.fromkeys(each.mpids or mpids[each.firm])),
            list(REQUESTS[each.protocol] if each.requests is None else each.requests),
            each.acod,
            each.acosf,
        )
        for index, each in enumerate(settings.sessions)
    ]
    firms = {mpid: firm for firm, own in mpids.items() for mpid in own}
    return Directory(settings.exchange.engines, symbols, sessions, firms)


def _parameters(settings: Settings) -> Parameters:
    def sizes(scope: str) -> dict[str, int]:
        return {
            r.name: r.max_order_size for r in settings.risk if r.scope == scope and r.max_order_size
        }

    return Parameters(
        side_purge_limit=settings.exchange.side_purge_limit,
        setter_size=settings.exchange.setter_size,
        session_sizes=sizes("session"),
        mpid_sizes=sizes("mpid"),
    )
