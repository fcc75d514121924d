from pearlgate.errors import UserError
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import start_of
from pearlgate.journal.store.log import Log


class Retention:
    """Retention keeps the last `keep_days` closed days that the exchange ran on, and all since.

    A start after a time switched off begins and ends each missed day at once, and those are empty.
    If they counted, they would push out the days that had trading.
    """

    def __init__(self, log: Log, keep_days: int | None) -> None:
        self._log = log
        self._keep_days = keep_days
        self._began_at: dict[int, int] = {}  # by day, the real time of its first record

    def delete_old_days(self) -> None:
        if self._keep_days is None:
            return
        days, wanted = self._log.days(), self._keep_days
        oldest = len(days) - 1
        while wanted and oldest:
            oldest -= 1
            if not self._was_missed(days[oldest], days[oldest + 1]):
                wanted -= 1
        self._log.delete_days(days[:oldest])

    def _was_missed(self, day: int, following: int) -> bool:
        """The real time is read once in a turn, so both days then began at the same moment."""
        try:
            return self._beginning_of(day) == self._beginning_of(following)
        except UserError:
            return False

    def _beginning_of(self, day: int) -> int:
        if day not in self._began_at:
            with records.readable(self._log, start_of(day)):
                self._began_at[day] = records.decode(self._log.read(start_of(day))).real_time
        return self._began_at[day]
