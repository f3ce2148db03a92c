"""The warning that much of the work was done after the shifts had ended."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from crosscheck.models.base.jobs import DoorKeys, Shift
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import Figures

MUCH_OVERTIME = 0.2  # of the time that servers are busy


@dataclass(frozen=True)
class Roster:
    key: str
    shifts: Sequence[Shift]
    utilization: str  # the name of that metric
    busy: list[str]  # the metrics whose sum is the mean number of busy servers

    def time_on_duty(self, until: float) -> float:
        """Return the integral from 0 of the number of servers that the shifts put on duty."""
        rounds, rest = divmod(until, sum(shift.length for shift in self.shifts))
        total = 0.0
        for shift in self.shifts:
            in_last_round = min(shift.length, rest)
            rest -= in_last_round
            total += shift.servers * (rounds * shift.length + in_last_round)
        return total

    def overtime_share(self, warmup: float, figures: Figures) -> float:
        """Return the share of the busy time that fell outside the shifts.

        Utilization counts overtime as time on duty, so it is what that has beyond the roster.
        """
        end, utilization = figures["end_time"], figures[self.utilization]
        busy_time = sum(figures[name] for name in self.busy) * (end - warmup)
        if busy_time <= 0 or not utilization:
            return 0.0
        rostered = self.time_on_duty(end) - self.time_on_duty(warmup)
        return min((busy_time / utilization - rostered) / busy_time, 1.0)


def warn_of_overtime(
    rosters: Iterable[Roster], run: DoorKeys, figures: Figures, trial: Trial
) -> Iterator[str]:
    for roster in rosters:
        share = roster.overtime_share(run.warmup, figures)
        if share <= MUCH_OVERTIME:
            continue
        # Means of runs that end at different times give only a rough share, so one run must agree.
        can_confirm = run.stop_at is None and trial.figures["end_time"] > run.warmup
        if can_confirm and roster.overtime_share(run.warmup, trial.figures) <= MUCH_OVERTIME / 2:
            continue
        yield (
            f"{roster.key}: about {share:.0%} of the work was done in overtime, since a job in "
            "service is finished after its shift ends; utilization and the waits count that time "
            "as on duty; list the hours that are really worked, or split long jobs into parts"
        )
