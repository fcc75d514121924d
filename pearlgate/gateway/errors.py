class UserError(Exception):
    """A problem that the user can mend. It is shown as a message, never as a traceback."""
