"""The reset's route is apart from the other operations', so that it can be the first one."""

from pearlgate.gateway.operations.reset import Reset
from pearlgate.gateway.web.access import route_for

router = route_for("POST", "/reset", Reset)
