"""What is drawn of a run of pathways."""

from crosscheck.models.base.results import Row
from crosscheck.models.base.views import Sample, SamplePath
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.records import ARRIVE, COMPLETED, UNFINISHED


def counted(run: PathwaysScenario, rows: list[Row]) -> list[Row]:
    """Return the records of the jobs that the totals cover, or of all if there are none."""
    background = [keys.background for keys in run.pathways.values()]
    jobs = {row[2] for row in rows if row[4] == ARRIVE and not background[row[3]]}
    return [row for row in rows if row[2] in jobs or not jobs]


def jobs_present(run: PathwaysScenario, rows: list[Row]) -> SamplePath:
    ends = [row for row in counted(run, rows) if row[4] <= UNFINISHED]
    changes = [(row[11], 1) for row in ends]
    return SamplePath.from_changes(
        changes + [(row[1], -1) for row in ends if row[4] != UNFINISHED], run.stop_at
    )


def job_times(run: PathwaysScenario, rows: list[Row]) -> list[Sample]:
    ends = [row for row in counted(run, rows) if row[4] == COMPLETED and row[11] >= run.warmup]
    return [
        Sample("Time in queue", "completed jobs", [row[12] for row in ends]),
        Sample("Time in system", "completed jobs", [row[1] - row[11] for row in ends]),
    ]
