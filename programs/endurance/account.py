"""What a client knows of its orders from its messages alone, and the same from the API."""

from collections import defaultdict

from endurance.program import require
from pearlgate.formats.spelling import millionths


class Account:
    def __init__(self):
        self.answered = set()  # the client ids of new orders
        self.accepted = set()  # those of them that were not refused
        self.orders = set()
        self.leaves = {}  # of open orders
        self.fills = {}  # order id, price and size, by execution id

    def answer(self, client_id):
        require(client_id not in self.answered, f"order {client_id} was answered twice")
        self.answered.add(client_id)

    def accept(self, order_id, client_id):
        require(order_id not in self.orders, f"order id {order_id} was given twice")
        self.orders.add(order_id)
        self.accepted.add(client_id)

    def leave(self, order_id, leaves):
        self.leaves[order_id] = leaves
        if not leaves:
            del self.leaves[order_id]

    def fill(self, execution_id, order_id, price, size):
        require(execution_id not in self.fills, f"execution {execution_id} was reported twice")
        self.fills[execution_id] = (order_id, price, size)

    def facts(self):
        return {
            *(("order", order_id) for order_id in self.orders),
            *(("leaves", *each) for each in self.leaves.items()),
            *(("fill", *each) for each in self.fills.items()),
        }


async def accounts_of(exchange):
    """By session."""
    accounts = defaultdict(Account)
    async for order in _all(exchange, "/orders"):
        account = accounts[order["session"]]
        account.answer(order["client_id"])
        account.accept(order["id"], order["client_id"])
        account.leave(order["id"], order["leaves"])
    async for trade in _all(exchange, "/trades"):
        for side in filter(None, (trade["buy"], trade["sell"])):
            price = millionths(trade["price"])
            accounts[side["session"]].fill(
                side["execution_id"], side["order_id"], price, trade["size"]
            )
    return accounts


async def _all(exchange, path):
    after = 0
    while after is not None:
        # The first page waits for the API to read the whole day.
        query = {"params": {"after": after, "limit": 1000}, "timeout": 300}
        page = (await exchange.request("GET", f"/api{path}", **query)).raise_for_status().json()
        for item in page["items"]:
            yield item
        after = page["next"]
