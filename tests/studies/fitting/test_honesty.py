"""What `fit` and `validate` say of their own shortcomings."""

import numpy as np
import pandas as pd
import pytest

import crosscheck
from crosscheck.reports.text.fitting import conclusion
from crosscheck.streams import parse
from crosscheck.studies.fitting.arrivals import warn_of_daily_totals
from crosscheck.studies.fitting.distributions import choose_distribution

DAYS = np.arange(42)
WEEK = np.resize([400, 300, 300, 300, 250, 60, 20], 42)


@pytest.mark.parametrize(
    ("factors", "trend"),
    [
        (1 + DAYS / 80, "rise"),
        (0.98**DAYS, "fall"),
        (1, None),
        (1 + DAYS / 1000, None),
        (np.where(DAYS == 0, 0.1, 1), None),  # a holiday
        (np.random.default_rng(1).lognormal(0, 0.2, 42), None),
    ],
)
def test_a_trend_is_told_from_weekdays_and_from_chance(factors, trend):
    totals = np.random.default_rng(1).poisson(WEEK * factors)
    warnings = str(list(warn_of_daily_totals(pd.DataFrame({"day": DAYS.repeat(totals)}), 0)))
    if trend:
        first, last = totals[:7].mean(), totals[-7:].mean()
        assert f"{trend} from {first:.0f} a day in the first to {last:.0f} in the last" in warnings
    else:
        assert "trend" not in warnings


@pytest.mark.parametrize("instant", [1, 3, 300])
def test_those_who_give_up_at_once_are_a_share_of_those_who_met_a_queue(instant):
    chosen = choose_distribution(np.zeros(instant), np.arange(1.0, 701))
    shares = parse(chosen.distribution).cdf(np.array([0.0, 700]))
    assert shares == pytest.approx([instant / (instant + 700)] * 2, rel=0.005)


def test_no_fit_runs_off_when_nearly_all_give_up_at_once():
    chosen = choose_distribution(np.append(np.zeros(40), [1, 2]), np.arange(1.0, 701))
    patience = parse(chosen.distribution)
    assert patience.mean < 1e5
    assert patience.cdf(np.array([100.0])) == pytest.approx(42 / 742, abs=0.015)


@pytest.mark.parametrize("share", [0.5, 1])
def test_abandonment_at_once_is_kept(tmp_path, share):
    truth = {"arrivals": "exponential(mean=1)", "service": "exponential(mean=2)", "servers": 2}
    records = []
    crosscheck.run(
        {"model": "queue", "balking": [share], "close_at": 2000} | truth, records=records.append
    )
    jobs = pd.DataFrame(records)
    left = jobs.outcome != "completed"
    log = {
        "arrival": jobs.arrival,
        "wait": (jobs.start - jobs.arrival).mask(left, 0),
        "service": (jobs.departure - jobs.start).mask(left, 0),
        "outcome": np.where(left, "Abandoned", "Answered"),
    }
    pd.DataFrame(log).to_csv(tmp_path / "log.csv", index=False)
    fit = crosscheck.fit(tmp_path / "log.csv", servers=2)
    assert fit.predicted["probability_of_abandonment"] == pytest.approx(left.mean(), abs=0.04)
    assert "far from" not in str(fit.warnings)
    assert crosscheck.validate(fit.scenario, log=tmp_path / "log.csv").drift == []


def test_a_scenario_that_loses_the_abandonment_is_far_from_its_log(tmp_path):
    """One in ten hangs up, though with 30 servers nobody would have to wait."""
    rows = [f"{k},1,2,Answered" if k % 10 else f"{k},0,0,Abandoned" for k in range(300)]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,wait,service,outcome", *rows]))
    warning = crosscheck.fit(tmp_path / "log.csv", servers=30).warnings[-1]
    assert "far from the log" in warning
    assert "probability_of_abandonment is 0% against 10%" in warning


def test_validate_says_which_days_were_fitted(log, tmp_path):
    def days(first, last):
        return {"trace": log, "dates": [f"2026-03-{first:02}", f"2026-03-{last:02}"]}

    path = tmp_path / "day.toml"
    fit = crosscheck.fit(days(2, 6), out=path)
    for scenario in path, fit.scenario:
        same = crosscheck.validate(scenario, log=days(2, 6), service="constant(60)")
        assert same.in_sample
        assert "very days" in same.warnings[0]
        assert "fit again" not in conclusion(same)
    assert "take in 2 of the 7" in crosscheck.validate(path, log=days(5, 13)).warnings[0]
    later = crosscheck.validate(path, log=days(9, 13), service="constant(60)")
    assert (later.in_sample, later.warnings) == (False, [])
    assert "fit again" in conclusion(later)
