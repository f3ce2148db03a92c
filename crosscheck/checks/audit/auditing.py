"""The runs that an audit needs, and what is concluded from them.

The first run gives the figures and most findings. If it had ties, two more try opposite orders, and
a third confirms a difference. The last is in the script's own order, and tests repeatability.
"""

import secrets
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from crosscheck.checks.audit.differences import find_divergence, first_changed_result
from crosscheck.checks.audit.faults import find_faults
from crosscheck.checks.audit.randomness import check_repeatability, find_same_numbers
from crosscheck.checks.audit.result import KINDS, Audit, Finding, finding_at, resource_figures
from crosscheck.checks.audit.warnings import find_warnings
from crosscheck.errors import InputError
from crosscheck.formatting import number, some
from crosscheck.scripts.launching import Echo, RunSettings, ScriptRun
from crosscheck.scripts.observations import History, Location, Observation
from crosscheck.scripts.reading import is_notebook, read_cells
from crosscheck.scripts.workspace import Workspace, open_workspace

RERUN_TIME_FACTOR = 4  # A later run may take so many times the first run's limit.
# A clock is stuck if its last instant has this many more events than all earlier ones together.
STANDSTILL_EVENTS = 1000
TOP_DOWN, BOTTOM_UP = 1, -1  # the orders of their lines in which simultaneous timeouts are tried


class Runs:
    """Runs of one script. Each starts from the same files, and the last one's changes remain."""

    def __init__(self, workspace: Workspace, settings: RunSettings, stdin: bytes | None) -> None:
        self.workspace = workspace
        self.first = ScriptRun(workspace.run_folder(1), settings, stdin)
        self.last_failed = False
        self.count = 1
        self.warnings: list[str] = []

    def rerun(
        self, if_failed: str, tie_order: int = 0, new_entropy: bool = False
    ) -> Observation | None:
        """Run the script again. If that fails, return None, with `if_failed` in a warning."""
        self.workspace.undo_last_run()
        self.count += 1
        original = self.first.settings
        settings = replace(
            original,
            seconds=RERUN_TIME_FACTOR * original.seconds,
            entropy=original.entropy + 1 if new_entropy else original.entropy,
            tie_order=tie_order,
        )
        folder = self.workspace.run_folder(self.count)
        observation = ScriptRun(folder, settings, self.first.read_input()).observe()
        self.last_failed = bool(observation.error or observation.timed_out)
        if observation.error:
            reason = observation.error.splitlines()[-1]
        elif observation.timed_out:
            reason = "it took too long"
        else:
            return observation
        self.warnings.append(f"{if_failed}, as another run failed: {reason}")
        return None


def audit_script(
    path: Path,
    args: list[str],
    ignore: Collection[str],
    seconds: float,
    stdin: bytes | None,
    echo: Echo | None,
) -> Audit:
    """Do the work of `crosscheck.audit`, whose arguments have been checked."""
    cells, warnings = read_cells(path)
    settings = RunSettings(
        script=str(path),
        args=args,
        cells=cells,
        is_notebook=is_notebook(path),
        script_folder=str(path.resolve().parent),
        seconds=seconds,
        entropy=secrets.randbits(64),
    )
    with open_workspace() as workspace:
        runs = Runs(workspace, settings, stdin)
        first = runs.first.observe(echo)
        warnings += first.warnings
        refuse_failed_run(path, first, warnings, seconds)
        histories = first.histories
        findings = find_faults(histories) + find_same_numbers(histories)
        warnings += find_warnings(histories, findings, ignore)
        if first.timed_out:
            warnings += describe_forced_stop(histories[-1], seconds)
        else:
            findings += find_by_rerunning(runs, first, ignore)
        if runs.last_failed:
            workspace.restore_first_results()
        output = runs.first.read_output()
    return Audit(
        script=str(path),
        findings=select_findings(findings, ignore),
        resources=resource_figures(histories),
        environments=len(histories),
        events=sum(history.events for history in histories),
        runs=runs.count,
        warnings=warnings + runs.warnings,
        output=output,
    )


def refuse_failed_run(path: Path, run: Observation, warnings: list[str], seconds: float) -> None:
    """Raise InputError if the script failed, or simulated nothing."""
    if run.error:
        lines = [f"{path} failed with an error of its own:", run.error, *warnings]
        if causes := possible_causes_of_failure(run):
            lines += ["Seen before that:", *causes]
        raise InputError("\n".join(lines))
    if not run.histories:
        when = f" in {number(seconds)} s" if run.timed_out else ""
        advice = "Name the script that calls env.run(), with any arguments that it needs after --."
        raise InputError(" ".join([f"{path} ran no SimPy simulation{when}.", *warnings, advice]))


def possible_causes_of_failure(run: Observation) -> list[str]:
    # An environment in which a process raised is bound to have things left behind.
    finished = [history for history in run.histories if not history.failed]
    findings = [each for each in find_faults(finished) if each.kind in ("leak", "not yielded")]
    warnings = find_warnings(finished, findings, ignore=["overload", "unused"])
    return [*map(str, findings), *warnings]


def describe_forced_stop(last: History, seconds: float) -> list[str]:
    """Return the warnings for a script that had to be stopped, given its last environment."""
    warnings = []
    events_of_last_instant = last.events - last.events_before_last_instant
    if events_of_last_instant > last.events_before_last_instant + STANDSTILL_EVENTS:
        busiest = [str(location) for location, _ in last.yield_counts.most_common()]
        lines = some(busiest, 2)
        warnings.append(f"Its clock stood at {number(last.end_time)}, in a loop through {lines}.")
    warnings.append(
        f"It was stopped after {number(seconds)} s, and run only once, so ties and "
        "repeatability were not checked. Allow more seconds, or shorten the run."
    )
    return warnings


def select_findings(findings: list[Finding], ignore: Collection[str]) -> list[Finding]:
    """Return the findings to report, in order: the first of each kind for a line and resource."""
    distinct = {}
    for finding in reversed(findings):
        if finding.kind not in ignore:
            distinct[finding.kind, finding.file, finding.line, finding.resource] = finding
    return sorted(distinct.values(), key=report_order)


def report_order(finding: Finding) -> tuple[int, str, int]:
    return KINDS.index(finding.kind), finding.file, finding.line


def find_by_rerunning(runs: Runs, first: Observation, ignore: Collection[str]) -> list[Finding]:
    """Check ties and repeatability, as far as the first run gives reason to."""
    findings = []
    had_ties = any(history.ties for history in first.histories)
    if had_ties and "tie" not in ignore:
        findings.append(check_ties(runs))
    if_failed = "Repeatability was not checked"
    if first.seedings and "not repeatable" not in ignore:
        if second := runs.rerun(if_failed, new_entropy=True):
            findings.append(check_repeatability(first, second))
    elif runs.count > 1:
        runs.rerun(if_failed)  # The files that remain must be those of the script's own order.
    return [finding for finding in findings if finding]


def check_ties(runs: Runs) -> Finding | None:
    """Find that results depend on the order of simultaneous events.

    Two runs fire the timeouts of each instant in opposite orders of their lines. In both, a process
    draws numbers of its own each time that it resumes. Otherwise a swap would pass one process's
    number to another, and change every later figure without any fault in the model.
    """
    if_failed = "Ties were not checked"
    top_down = runs.rerun(if_failed, TOP_DOWN)
    if top_down is None:
        return None
    bottom_up = runs.rerun(if_failed, BOTTOM_UP)
    if bottom_up is None:
        return None
    change = first_changed_result(top_down, bottom_up)
    if change is None:
        return None
    # The order is to blame only if the same order gives the same results.
    control = runs.rerun(if_failed, TOP_DOWN)
    if control is None:
        return None
    if first_changed_result(top_down, control):
        runs.warnings.append(f"{if_failed}, as no two runs of it are alike.")
        return None
    return blame_tie(top_down.histories, bottom_up.histories, change)


def blame_tie(top_down: list[History], bottom_up: list[History], change: str) -> Finding | None:
    """Report the last tie before the runs parted or, if that is unknown, the first of all."""
    ties = ties_of_changed_environment(top_down, bottom_up)
    if not ties:
        return None
    time = min(ties)
    if divergence := find_divergence(top_down, bottom_up):
        time = max((each for each in ties if each <= divergence.time), default=time)
    upper, lower = sorted(ties[time])
    evidence = (
        f"this timeout and that at {lower.seen_from(upper)} end at the same instant, as at time "
        f"{number(time)}. With the same random numbers, {change}, depending on which goes first. "
        "SimPy takes the one that was made first. Choose with crosscheck.timeout(env, delay, rank)."
    )
    return finding_at(upper, "tie", evidence)


def ties_of_changed_environment(
    top_down: list[History], bottom_up: list[History]
) -> dict[float, tuple[Location, Location]]:
    """Return the ties of the first environment whose events changed, or else of any with ties."""
    for one, other in zip(top_down, bottom_up, strict=False):
        if one.ties and one.digest != other.digest:
            return one.ties
    return next((history.ties for history in top_down if history.ties), {})
