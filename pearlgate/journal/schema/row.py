import msgspec


class Row(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A row is stored as an array of its columns, less the last ones that have their defaults."""
