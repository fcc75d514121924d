"""A real engine for links to talk to, with no socket or journal that could catch an error."""

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import BeginDay
from pearlgate.gateway.sequencer.members import Members
from pearlgate.journal.tables.command_rows import add_command
from pearlgate.journal.tables.table import Table
from pearlgate.protocols.esesm.data import renumbered
from pearlgate.protocols.link import Host, Now
from pearlgate.protocols.streams import Replay
from support.config import START_NS

LIFE = 2000  # inputs, after which blocks and stray orders would keep the next from going deep


class Bench(Host):
    def __init__(self, configuration):
        self.now = Now()
        self.now.real = self.now.market = START_NS
        self.exchange = Exchange(configuration.directory, configuration.parameters)
        self.members = Members(configuration.settings, self.exchange, self.now)
        for channel in self.members.feeds.channels:
            channel.subscribe(self.exchange.listings, configuration.directory.symbols)
        self._stored = {}
        self.submit(BeginDay())

    def submit(self, command):
        add_command(Table(), command)  # as the journal would
        self.exchange.run(command, START_NS)

    def request_flush(self, link):
        pass

    def log(self, link, event, detail):
        pass

    def feed(self, link, data):
        """Returns what the link says. Of a replay, that is only the start."""
        link.receive(data)
        while not link.closed and link.step():
            pass
        batches = self.members.outbox.take()
        for batch in batches:
            messages = batch.messages
            if batch.copy_of is not None:
                messages = renumbered(batches[batch.copy_of].messages, batch.first)
            self._stored.setdefault(batch.stream, [])[batch.first - 1 :] = messages
        said = b""
        while link.output:
            head = link.output[0]
            if isinstance(head, Replay) and not head.is_done() and not head.needs_messages():
                said += head.take_page()  # a feed's refresh, which is not from the journal
            elif isinstance(head, Replay) and not head.is_done():
                last = min(head.last, head.next + 7)
                said += head.render(self._stored[head.stream.name][head.next - 1 : last])
            said += link.pop_output()
        return said
