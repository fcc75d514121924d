"""`pearlgate decode`."""

from pearlgate.cli.common.export import destination
from pearlgate.cli.decode.source import messages_in
from pearlgate.errors import plain

_WIDEST = 36  # one long value must not push every meaning off the screen


def explain(source: str | None) -> bool:
    """Whether every message is valid."""
    messages, valid = messages_in(source), True
    with destination(None) as out:
        for number, message in enumerate(messages, 1):
            rows = [[plain(cell) for cell in row] for row in message.rows]
            names, values = (
                min(max((len(row[at]) for row in rows), default=0), _WIDEST) for at in (0, 1)
            )
            out.write(("\n" if number > 1 else "") + f"{number}. {plain(message.title)}\n")
            for name, value, meaning in rows:
                out.write(f"  {name:{names}}  {value:{values}}  {meaning}".rstrip() + "\n")
            out.writelines(f"  Wrong: {plain(problem)}\n" for problem in message.problems)
            valid = valid and not message.problems
    return valid
