"""The command `crosscheck replay`."""

from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, progress_bar, say, show
from crosscheck.errors import Halted

LONGEST_STORY = 1000  # the most steps of one job that are printed beside a page


def command(
    scenario: options.ScenarioArgument,
    start: Annotated[
        str,
        typer.Option(
            "--from", metavar="TIME", help="Start then; or at 09:30, given a clock_start."
        ),
    ] = "0",
    events: Annotated[
        int | None,
        typer.Option("--events", metavar="N", help="How many: 30, or for a page the whole run."),
    ] = None,
    job: Annotated[
        int | None,
        typer.Option("--job", metavar="N", help="Only those of one job, user, order or project."),
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    event_list: options.EventListOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Step through a run: the clock, the state and the event list."""
    from crosscheck.calls.replay import DEFAULT_EVENTS, replay
    from crosscheck.reports.text.replay import replay_table

    keys = options.read_keys(settings, seed, generator, replay)
    with progress_bar() as progress:
        result = replay(
            scenario,
            start=start,
            events=events,
            job=job,
            event_list=event_list,
            report=report,
            progress=progress,
            **keys,
        )
    is_long = len(result.steps) > (LONGEST_STORY if job else DEFAULT_EVENTS)
    is_left_to_page = report is not None and is_long
    if json:
        print_json(result.to_dict())
    elif is_left_to_page and not job:
        say(f"{report} plays {len(result.steps):,} events. {result.ending}")
    else:
        say(f"{result.scenario} ({result.generator} seed {result.seed})\n", "bold")
        if (result.steps or not job) and not is_left_to_page:
            show(replay_table(result))
            say()
        last_line = result.ending
        if not (result.over or result.job or result.halted):
            last_line += " See --from and --events."
        if report is not None:
            last_line += f" Wrote {report}."
        say(last_line)
    if result.halted:
        raise Halted(result.halted)
