"""`pearlgate backup` and `pearlgate journal repair`."""

from pathlib import Path

import typer

from pearlgate.cli.common.damage import advice_on_damage, repair_advice
from pearlgate.cli.journal.listings import clock_text
from pearlgate.errors import UserError
from pearlgate.journal.upkeep.backup import back_up
from pearlgate.journal.upkeep.originals import is_member
from pearlgate.journal.upkeep.repair import REPORT_NAME, repair

_MOST_LISTED = 20


def write_backup(data_dir: Path, target: Path) -> None:
    with advice_on_damage(data_dir, "no backup was written"):
        backup = back_up(data_dir, target)
    days = f"{backup.days} {'day' if backup.days == 1 else 'days'}"
    typer.echo(
        f"Copied {data_dir} to {target}: {days}, {backup.size:,} bytes, "
        f"up to {clock_text(backup.market_time)} Eastern."
    )
    if is_member(data_dir):
        typer.echo(
            "That is a node of a pair, and a standby may be behind its primary. "
            "The backup belongs to no pair."
        )
    if backup.damage:
        opens = "the backup was written and opens, but has the same damage"
        raise UserError("\n".join([*backup.damage, opens, repair_advice(data_dir)]))


def repair_journal(data_dir: Path, leave_pair: bool) -> None:
    done = repair(data_dir, leave_pair)
    if done is None:
        typer.echo(f"The journal in {data_dir} is sound. Nothing was changed.")
        return
    typer.echo("\n".join(done.report(_MOST_LISTED)))
    typer.echo(f"The originals are in {done.originals}, with this report in full as {REPORT_NAME}.")
