"""Journal rows of a plain order, for tests that write their own records."""

from msgspec.structs import replace

from pearlgate.journal.schema.orders import Progress, Terms


def terms_row(order_id, **changes):
    order = ["ALFA", "A", False, 0, 10_000_000, 100, "1", "D", True, "O", False, False, False]
    plain = Terms(order_id, "alpha-meo", "ALPHA", "AAPL", 0, *order, 1, 0, False, False, "A", "A")
    return replace(plain, **changes)


def progress_row(order_id, leaves):
    return Progress(order_id, leaves, 0, 0, "", 0, 0, 0, 0, 0, 0, 0)
