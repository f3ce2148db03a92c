"""The page is played in headless Chromium, as a reader would play it."""

import os
import shutil

import pytest

import crosscheck

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
DESK = {"model": "queue", "arrivals": "sequence(1, 1, 5)", "service": "constant(3)"}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        if os.environ.get("CROSSCHECK_NEEDS_BROWSER"):
            pytest.fail("there is no Chromium on the PATH")
        pytest.skip("needs Chromium on the PATH, to play the page of a replay")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def played(browser, tmp_path):
    """Open a replay's page. It may neither fail nor ask for anything else."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request))

    def open_page(scenario, **options):
        crosscheck.replay(scenario, report=tmp_path / "page.html", **options)
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def count(page, name):
    return page.locator(f'[data-name="{name}"] text').text_content()


def event_list(page):
    return page.locator("#pending td").all_text_contents()


def test_stepping_sliding_and_playing(played):
    page = played(DESK)
    assert event_list(page) == ["1", "arrival"]
    page.click("#next")
    page.keyboard.press("ArrowRight")
    assert (count(page, "waiting"), count(page, "in service")) == ("1", "1")
    assert event_list(page) == ["4", "completion (job 1, server 1)", "7", "arrival"]
    page.fill("#slider", "5")
    assert (page.text_content("#clock"), count(page, "waiting")) == ("5", "0")
    assert event_list(page) == ["7", "completion (job 2, server 1)", "7", "arrival"]
    assert page.evaluate("lanes") == [["server", [[1, 3, 1], [3, 4, 2], [5, 6, 3]]]]
    page.select_option("#speed", label="Fast")
    page.click("#play")
    page.wait_for_selector("#clock:text-is('10')")
    assert (page.text_content("#play"), event_list(page)) == ("Play", [])


def test_a_pathway_shows_how_many_stand_at_each_line(played):
    steps = "with hold(nurse):\n    delay(2)\ndelay(5)"
    patient = {"initial_jobs": 4, "steps": steps}
    page = played({"model": "pathways", "resources": {"nurse": {}}, "pathways": {"p": patient}})
    page.click("#next")
    assert [count(page, f"p line {line}") for line in (1, 2, 3)] == ["2", "1", "1"]


def test_names_stay_text_and_times_are_those_of_the_day(played):
    name = "</script><i>x"
    station = {**DESK, "time_unit": "minutes", "clock_start": "08:00"}
    del station["model"]
    page = played({"model": "network", "stations": {name: station}})
    page.click("#next")
    assert page.text_content("#clock") == "08:01:00"
    assert name in page.text_content("#changes")
    assert page.locator("i").count() == 0


@pytest.mark.parametrize("name", ["sis3", "ttr", "san", "blocking"])
def test_every_model_plays(name, played):
    page = played(name, events=40)
    page.click("#next")
    assert page.text_content("#event").startswith(crosscheck.replay(name).steps[0].event)


def test_the_many_steps_of_a_page_are_not_printed_too(cli):
    printed = cli("replay", "mm1", "--events", 200, "--report", "page.html").stdout
    assert printed.startswith("page.html plays 200 events.")
    assert len(printed.splitlines()) <= 2


def test_the_page_of_an_activity_network_plays_one_project(cli, tmp_path):
    assert "project 2" not in cli("replay", "san", "--report", "page.html").stdout
    assert "This plays 9 events." in (tmp_path / "page.html").read_text("utf-8")
