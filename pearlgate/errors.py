"""Errors that a user can act on, and keeping a user's text from being taken for anything else."""


class UserError(Exception):
    """A problem that the user can mend. It is shown as a message, never as a traceback."""


def plain(value: object) -> str:
    """Printable ASCII, with an escape such as \\x1b for any other character."""
    text = "" if value is None else str(value)
    if text.isascii() and text.isprintable():
        return text
    return text.encode("unicode_escape").decode()
