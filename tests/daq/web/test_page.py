"""The page in Chromium. Every test also fails on a console error or a request to another host."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from daq.rehearsal.rehearse import simulate_hours
from daq.site.load import load_site
from tests.support.browser import browsing
from tests.support.commands import succeed, table
from tests.support.machine import needs_program
from tests.support.processes import served
from tests.support.site_files import simulated_site

pytestmark = needs_program("chromium")
SLY = "<img src=x onerror=alert(1)>山羊"


@pytest.fixture
def service(tmp_path):
    site = simulated_site(tmp_path, "recovery")
    simulate_hours(load_site(site), 1)
    with served(site, "--speed", 300) as running:
        yield running


@pytest.fixture
def browse(service):
    with browsing(service) as visit:
        yield visit


def logged_in(browse, service, path):
    page = browse(f"{path}#token={service.token}")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()
    assert service.token not in page.url
    return page


def test_a_value_updates_and_looks_stale_once_the_service_is_gone(service, browse):
    page = browse("/")
    value = page.locator("[data-gas=CO2] data")
    expect(value).not_to_have_attribute("value", value.get_attribute("value"))
    expect(page.get_by_role("heading", level=1)).to_have_text("All is well")
    assert browse.complaints == []
    service.run.terminate()
    expect(page.get_by_text("What you see is out of date")).to_be_visible()
    page.close()
    browse.complaints.clear()


def test_a_trial_is_entered_by_keyboard_with_a_login_on_the_way(service, browse):
    page = browse("/journal")
    page.get_by_label("Animal").focus()
    for keys in (SLY, "62", "干草"):
        page.keyboard.insert_text(keys)
        page.keyboard.press("Tab")
    page.get_by_label("Diet").press("Enter")
    page.get_by_label("Token").fill(service.token)
    page.keyboard.press("Enter")
    expect(page.locator("#trials")).to_contain_text(SLY)
    page.get_by_role("link", name="Correct").click()
    page.wait_for_url("**trial=1")
    page.get_by_label("Mass").fill("64.5")
    with page.expect_navigation():
        page.get_by_label("Mass").press("Enter")
    expect(page.locator("#trials")).to_contain_text("64.5 kg")
    page.get_by_role("button", name="End now").click()
    expect(page.locator("#trials")).not_to_contain_text("going on")
    first, corrected, ended = table("trial", "list", "--history", "--site", service.site)
    assert (first["animal"], first["mass_kg"], first["diet"]) == (SLY, "62.0", "干草")
    assert (corrected["start"], corrected["end"], bool(ended["end"])) == (first["start"], "", True)


def test_a_recovery_is_aborted_and_another_is_run_to_its_verdict(service, browse):
    def start(release_min):
        page.get_by_label("Release point").fill("corner")
        page.locator("[name='settings.release']").fill(str(release_min))
        page.get_by_label("The chamber is empty").check()
        page.get_by_role("button", name="Release gas").click()

    page = logged_in(browse, service, "/recovery")
    page.wait_for_function(
        "fetch('/api/status').then(r => r.json()).then(s => !s.sources[0].stale)"
    )
    start(600)  # so that it is still running when a slow browser aborts it
    page.get_by_role("button", name="Abort").click()
    expect(page.locator("#verdict")).to_contain_text("aborted")
    page.get_by_text("Start a test").click()
    start(30)
    expect(page.locator("#test-2 #curve .point").nth(5)).to_be_attached()
    expect(page.locator("#verdict")).to_contain_text("warn")
    assert float(page.locator("#recovered data").get_attribute("value")) == approx(91, abs=1.5)
    expected, measured = page.evaluate("curve.data.map(trace => [trace.x, trace.y])")
    assert sum(measured[1]) / np.interp(measured[0], *expected).sum() == approx(0.91, abs=0.03)
    page.get_by_role("button", name="Accept for CH4", exact=True).click()
    expect(page.locator("#test-2")).to_contain_text("Accepted for CH4")


def test_a_click_explains_a_point_and_an_exclusion_can_be_undone(service, browse):
    (first, *_) = table("results", "--gas", "CO2", "--site", service.site)
    start = datetime.fromisoformat(first["start"])
    times = [f"{start + timedelta(minutes=minutes):%FT%H:%M}" for minutes in (0, 20, 40, 60)]
    page = logged_in(browse, service, f"/sources/c1?gas=CO2&from={times[0]}&to={times[3]}")
    page.locator("#rate .point").nth(3).click(force=True)
    clicked = page.evaluate("rate.data[1].y.filter(y => y !== null)[3]")
    expect(page.locator("#explanation h2 data")).to_have_attribute("value", str(clicked))
    expect(page.locator("#explanation")).to_contain_text("too early in its visit")
    page.keyboard.press("Escape")

    before = page.locator("#rows data").first.get_attribute("value")
    for label, text in (("From", times[1]), ("To", times[2]), ("Reason", SLY)):
        page.locator("#exclude").get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Leave out").click()
    for part in ("#rows", "#rate .legend"):
        expect(page.locator(part)).to_contain_text("excluded")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#rows data").first).to_have_attribute("value", before)
    expect(page.locator("#rows")).not_to_contain_text("excluded")


def test_a_line_is_held_and_the_cycle_resumed(service, browse):
    page = logged_in(browse, service, "/")
    page.get_by_text("Hold a line by hand").click()
    page.get_by_label("Time limit").fill("240")
    page.get_by_role("button", name="Hold").click()
    expect(page.locator(".source.stale")).to_contain_text("stale")
    expect(page.locator(".valves [aria-current]")).to_contain_text("room")
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("All is well")


def test_an_alarm_is_acknowledged_and_a_report_is_fetched(service, browse, tmp_path):
    service.tell("POST", "/api/trials", {"chamber": "c1", "animal": "Ox", "mass": "2000 kg"})
    page = logged_in(browse, service, "/")
    expect(page.locator("#verdict")).to_contain_text("CO2 too high")
    page.get_by_role("button", name="Acknowledge").first.click()
    expect(page.locator("#verdict")).to_contain_text("acknowledged")
    page.get_by_role("link", name="Reports").click()
    with page.expect_download() as download:
        page.locator("#period").get_by_role("button", name="Report to print").click()
    download.value.save_as(tmp_path / "report.html")
    report = browse((tmp_path / "report.html").as_uri())
    expect(report.locator(".plot .js-line").first).to_be_visible()
    assert "Ox" in succeed("trial", "list", "--site", service.site).out


def test_every_page_fits_a_phone_in_both_languages(service, browse):
    for locale, script in (("en-GB", "[A-Z]|c1"), ("zh-CN", "[\u4e00-\u9fff]|c1")):
        page = browse("/", 360, locale)
        for path in ("/", "/sources/c1", "/recovery", "/alarms", "/studies"):
            page.goto(service.url + path)
            expect(page.get_by_role("heading", level=1)).to_have_text(re.compile(f"^({script})"))
            expect(page.locator("[data-figure]:not(:has(svg))")).to_have_count(0)
            assert page.evaluate("document.documentElement.scrollWidth") == 360
