"""A technician's whole day in Chromium, on a site whose readings come from files.

With BARNDAQ_SCREENS set to a folder, a picture of each screen goes there.
"""

import csv
import os
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pytest import approx

from daq.web.language import CHINESE, ENGLISH
from tests.support.browser import browsing
from tests.support.commands import succeed, table
from tests.support.machine import needs_program
from tests.support.processes import served
from tests.support.site_files import write_site

pytestmark = needs_program("chromium")
SLY = "=1+1<b>山羊"
SITE = """
[devices.gas]
driver = "file"
time = "Time"
valve = "Valve"
channels.CH4 = { unit = "ppm", basis = "dry", accuracy = "2 %" }
channels.flow = { unit = "m3/h" }
channels.temp = { unit = "degC" }

[cycles.main]
analyser = "gas"
lines = { room = 1, out1 = 2, out2 = 3 }
"""
CHAMBER = """
[chambers.c{0}]
inlet = "room"
outlet = "out{0}"
flow = "{1}"
volume = "{2}"
temperature = "20 degC"
pressure = "101.325 kPa"
humidity = "0 %"
"""
G_PER_D = 24 * 100 * 200e-6 * 101_325 / (8.314463 * 293.15) * 16.043


def export(path, start, hours):
    rows = [
        f"{start + timedelta(minutes=5 * n):%F %T},{n % 3 + 1},{(2, 202, 102)[n % 3]},"
        f"{100 + 0.01 * (n % 5 - 2)},{18 + n % 288 / 100}"
        for n in range(12 * hours)
    ]
    path.write_text("\n".join(["Time,Valve,CH4,flow,temp", *rows, ""]))
    return path


class Technician:
    def __init__(self, page, language, width):
        self.page, self.say, self._width = page, language.say, width
        self._tag = f"{language.tag}-{width}"

    def open(self, name):
        self.page.locator("#nav").get_by_role("link", name=self.say(name), exact=True).click()
        expect(self.page.locator("#nav [aria-current]")).to_have_text(self.say(name))
        self.page.wait_for_load_state()

    def fill(self, part, **texts):
        for name, text in texts.items():
            field = self.page.locator(f'{part} [name="{name}"]')
            is_choice = field.evaluate("field => field.tagName") == "SELECT"
            (field.select_option if is_choice else field.fill)(text)

    def press(self, part, words, *names, role="button"):
        name = self.say(words).format(*names)
        self.page.locator(part).get_by_role(role, name=name, exact=True).first.click()

    def sees(self, part, text):
        expect(self.page.locator(part)).to_contain_text(text)

    def look(self, screen):
        expect(self.page.locator("[data-figure]:not(:has(svg))")).to_have_count(0)
        assert self.page.evaluate("document.documentElement.scrollWidth") == self._width
        for flagged in self.page.locator(".scroll:has(.flag)").all():
            assert flagged.evaluate("box => box.scrollWidth <= box.clientWidth"), (
                "flags are cut off"
            )
        if folder := os.environ.get("BARNDAQ_SCREENS"):
            self.page.screenshot(path=Path(folder, f"{screen}-{self._tag}.png"), full_page=True)


@pytest.mark.parametrize("width", [360, 1200])
@pytest.mark.parametrize(("language", "locale"), [(ENGLISH, "en-GB"), (CHINESE, "zh-CN")])
def test_a_whole_day(tmp_path, width, language, locale):
    midnight = datetime.combine(datetime.now(UTC).date() - timedelta(2), time())
    first, second = midnight.date(), midnight.date() + timedelta(1)
    chambers = CHAMBER.format(1, "gas.flow", "10 m3") + CHAMBER.format(2, "100 m3/h", "10 L")
    site = write_site(tmp_path, SITE + chambers)
    succeed(
        "import",
        "gas",
        export(tmp_path / "a.csv", midnight - timedelta(hours=1), 13),
        "--site",
        site,
    )
    later = export(tmp_path / "下午 1.csv", midnight + timedelta(hours=12), 24)
    with served(site) as service, browsing(service) as visit:
        me = Technician(page := visit(f"/#token={service.token}", width, locale), language, width)
        expect(page.locator("#log-out")).to_be_visible()

        me.open("Journal")
        for chamber, animal in (("c1", SLY), ("c2", "Berta")):
            me.fill("#trial", chamber=chamber, animal=animal, start=f"{first}T00:00")
            me.fill("#trial", dry_matter="50", experiment="Oils", diet=f"diet {chamber}")
            me.press("#trial", "Save")
            me.sees("#trials", animal)

        me.open("Round")
        page.goto(f"{service.url}/round?day={first}")
        me.fill("#round", **{"offered.1": "20", "offered.2": "300", "milk.1": "11,5"})
        me.press("#round", "Save the round")
        me.sees("#round .error", me.say("offered"))
        me.sees("#round .error", "Berta")
        me.fill("#round", **{"offered.2": "30", "note.c2": "lame", "at": "08:00"})
        page.locator('[name="door.c1"]').check()
        me.press("#round", "Save the round")
        me.sees("#events", "lame")
        page.locator('.cell:has([name="offered.1"]) .more').click()
        page.keyboard.type("16")
        with page.expect_navigation():
            me.press("#round", "Save the round")
        expect(page.locator('[name="offered.1"]')).to_have_value("36")
        me.look("round")
        page.goto(f"{service.url}/round?day={second}")
        me.fill("#round", **{"refused.1": "4"})
        with page.expect_navigation():
            me.press("#round", "Save the round")

        me.open("Journal")
        me.press("#event-1", "Correct", role="link")
        page.wait_for_url("**event=1*")
        me.fill("#event", start=f"{first}T09:00", end=f"{first}T09:05")
        me.press("#event", "Save")
        me.sees("#event-1", f"{first} 09:00")
        me.look("journal")

        me.open("Files")
        page.set_input_files("[name=file]", later)
        me.sees("#preview", "288")
        me.look("files")
        me.press("#preview", "Import into {}", "gas")
        me.sees("#import-2", later.name)
        me.press("#import-2", "Withdraw")
        me.press("#import-2", "Restore")
        me.sees("#import-2", me.say("in force"))

        me.open("Calibration")
        me.fill("#check", holds="200", read="200", accuracy="1")
        me.press("#check", "Save")
        me.sees("#charts", "200.0 / 200.0 ppm")
        me.look("calibration")

        me.open("Review")
        me.sees("#findings", me.say("Wrong unit"))
        me.look("review")
        page.locator("#findings summary").click()
        me.fill("#findings", note="a mask, not a chamber")
        me.press("#findings", "Dismiss")
        me.sees("#findings", me.say("The readings show no fault of the rig."))

        me.open("Plots")
        with page.expect_navigation():
            me.fill("#choice", measure="yield")
        with page.expect_download() as download:
            me.press("main", "Download its data")
        drawn = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
        yields = [float(row["value"]) for row in drawn if row["series"] == "c1"]
        assert yields == approx([G_PER_D / 16], rel=1e-3)  # half of 36 - 4 kg is dry matter
        page.goto(f"{service.url}/plots?source=c1&source=c2&channel=gas.temp&channel=gas.flow")
        me.look("plots")
        with page.expect_navigation():
            page.locator("[name=by_hour]").check()
        me.sees("#plot-3 .legend", str(second))
        me.look("by-hour")

        me.open("Studies")
        me.press("#experiments", "Results", role="link")
        me.sees("#outcome", "diet c2")
        me.look("studies")
        with page.expect_download() as download:
            me.press("#experiments", "Report to print", role="link")
        assert "Oils" in download.value.path().read_text("utf-8")
        for path, screen in (("/", "overview"), ("/sources/c1", "source"), ("/trials/1", "stay")):
            page.goto(service.url + path)
            me.look(screen)
        assert visit.complaints.pop().startswith("Failed to load resource")  # the 300 kg

    events = {(e["source"], e["what"], e["start"][11:16]) for e in table("event", "--site", site)}
    assert events == {("c1", "door", "09:00"), ("c2", "note", "08:00")}
    days = table("trial", "results", "1", "--site", site)
    figures = {row["quantity"]: row["value"] for row in days if row["start"][:10] == str(first)}
    assert (float(figures["intake"]), float(figures["milk"])) == (16, 11.5)
