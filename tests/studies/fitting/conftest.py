"""Synthetic logs whose truth is known. They are made here, with nothing of the product's."""

import numpy as np
import pandas as pd
import pytest

RATES = [30, 60, 80, 50]  # calls in each hour from 8:00
ROSTER = [2, 4, 5, 3]


def centre(seed=1, days=10, rates=RATES, roster=ROSTER, service=None, patience=240, opens=8):
    """Return the calls of some weekdays, first come first served, in seconds from a Monday."""
    random, calls = np.random.default_rng(seed), []
    service = service or (lambda random: random.lognormal(5.0, 0.6))
    last = len(roster) - 1
    for day in range(days):
        opening = (day // 5 * 7 + day % 5) * 86400 + opens * 3600
        free = [0.0] * max(roster)
        hours = (k + random.random(random.poisson(rate)) for k, rate in enumerate(rates))
        for arrival in np.sort(np.concatenate(list(hours))) * 3600:
            offers = []
            for agent, since in enumerate(free):
                time = max(since, arrival)
                while roster[hour := min(int(time // 3600), last)] <= agent:
                    time = (hour + 1) * 3600 if hour < last else np.inf
                    if time == np.inf:
                        break
                offers.append((time, since, agent))
            start, _, agent = min(offers)
            gives_up = arrival + (random.exponential(patience) if patience else np.inf)
            if start > gives_up:
                calls.append((opening + arrival, np.nan, opening + gives_up, None))
            else:
                free[agent] = start + service(random)
                calls.append((opening + arrival, opening + start, opening + free[agent], agent))
    return pd.DataFrame(calls, columns=["arrival", "start", "end", "agent"])


def stamps(seconds, form="%Y-%m-%d %H:%M:%S"):
    return (pd.Timestamp("2026-03-02") + pd.to_timedelta(seconds.round(), "s")).dt.strftime(form)


def phone_system(calls):
    return {
        "Call ID": range(len(calls)),
        "Queued At": stamps(calls.arrival),
        "Answered At": stamps(calls.start),
        "Ended At": stamps(calls.end),
        "Disposition": np.where(calls.start.isna(), "Abandoned", "Answered"),
        "Agent": calls.agent.map("A{:.0f}".format, na_action="ignore"),
    }


def durations(calls):
    whole = calls.round()
    talk = whole.end - whole.start
    return {
        "Agent": calls.agent,
        "Date": stamps(calls.arrival, "%y%m%d"),
        "Time": stamps(calls.arrival, "%I:%M:%S %p"),
        "Answered (Y/N)": np.where(calls.start.isna(), "N", "Y"),
        "Speed of answer in seconds": whole.start.fillna(whole.end) - whole.arrival,
        "AvgTalkDuration": stamps(talk, "%H:%M:%S"),
    }


def front_desk(calls):
    """No name is known, no server is named, and those who left have no start."""
    return {
        "Date": stamps(calls.arrival, "%d.%m.%Y"),
        "Fertig": stamps(calls.end, "%H:%M:%S"),
        "Gezogen": stamps(calls.arrival, "%H:%M:%S"),
        "Aufgerufen": stamps(calls.start, "%H:%M:%S"),
    }


def numbers(calls):
    return {f"{name} (s)": calls[name] for name in ("arrival", "start", "end")} | {
        "server": calls.agent
    }


@pytest.fixture(scope="session")
def make_calls():
    return centre


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    def save(calls, shape="phone_system", **more):
        path = tmp_path_factory.mktemp("log") / "calls.csv"
        pd.DataFrame(globals()[shape](calls) | more).to_csv(path, index=False)
        return path

    return save


@pytest.fixture(scope="session")
def calls():
    return centre()


@pytest.fixture(scope="session")
def log(calls, save):
    return save(calls)


@pytest.fixture(scope="session")
def truth():
    return {
        "model": "queue",
        "time_unit": "seconds",
        "clock_start": "08:00",
        "close_at": 4 * 3600,
        "target": 20,
        "arrivals": f"timetable(rates=[{', '.join(f'{rate}/3600' for rate in RATES)}], every=3600)",
        "service": "lognormal(mu=5, sigma=0.6)",
        "patience": "exponential(mean=240)",
        "shifts": [
            {"servers": servers, "length": 3600 * (1 + (hour == 3))}
            for hour, servers in enumerate(ROSTER)
        ],
    }


@pytest.fixture(autouse=True)
def fewer_jobs(monkeypatch):
    for name, jobs in {
        "fitting.TRIAL_JOBS": 4000,
        "shifts.CALIBRATION_JOBS": 4000,
        "validating.PREDICTED_JOBS": 12_000,
        "validating.REPLAYED_JOBS": 5000,
    }.items():
        monkeypatch.setattr(f"crosscheck.studies.fitting.{name}", jobs)
