"""The command `crosscheck theory`."""

from crosscheck.cli import options
from crosscheck.cli.metrics import show_metrics
from crosscheck.cli.output import print_json, say


def command(
    scenario: options.ScenarioArgument,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    json: options.JsonOption = False,
) -> None:
    """Print a scenario's exact steady-state values, with no simulation."""
    from crosscheck.calls.run import theory

    solution = theory(scenario, **options.read_keys(settings, seed, generator))
    if json:
        print_json({"scenario": scenario, **solution.to_dict()})
        return
    say(f"{scenario} ({solution.formula})\n", "bold")
    show_metrics(solution.metrics)
