"""`pearlgate`, as callgrind must run it for its count to be that of a run at full speed."""

from pearlgate.cli.main import app
from pearlgate.gateway.node import wiring
from pearlgate.history.sqlite import follower

# All is some fifty times slower, so these limits on time and on rate would decide otherwise.
wiring.SECONDS_PER_TURN = 60.0
follower.THREAD_BYTES = 0
app()
