"""Makes the manual's screenshots afresh, from the demos: `make screenshots`."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import browsing
from tests.support.commands import succeed, table
from tests.support.exports import EXPORTS
from tests.support.machine import ROOT
from tests.support.processes import served

PICTURES = ROOT / "docs" / "pictures"


@contextmanager
def demo(scenario, *options):
    """Gives a way to open its pages, logged in, and its site file."""
    with tempfile.TemporaryDirectory() as folder:
        succeed("demo", scenario, "--dir", folder, *options)
        with served(site := Path(folder, "site.toml")) as service, browsing(service) as visit:
            yield lambda path, width=1000: visit(f"{path}#token={service.token}", width), site


def shoot(page, name, height):
    page.set_viewport_size({"width": page.viewport_size["width"], "height": height})
    expect(page.locator("[data-figure]:not(:has(svg))")).to_have_count(0)
    page.wait_for_timeout(1500)
    page.screenshot(path=PICTURES / f"{name}.png")


def main():
    with demo("chambers", "--hours", 14) as (visit, _):
        expect((page := visit("/", 1200)).locator(".source.stale")).to_have_count(0)
        shoot(page, "overview", 860)
        shoot(visit("/sources/c1"), "source", 1020)
    with demo("faults", "--hours", 8) as (visit, _):
        shoot(visit("/review"), "review", 720)
    with demo("dairy") as (visit, site):
        day = table("trial", "list", "--site", site)[0]["end"][:10]
        before = f"{day[:8]}{int(day[8:]) - 1:02}"
        shoot(visit(f"/round?day={before}", 380), "round", 780)
        shoot(visit("/plots?source=c1&source=c2&channel=logger.T1&hours=24"), "plots", 1300)
        file = {
            "name": "monday.dat",
            "mimeType": "text/plain",
            "buffer": EXPORTS["picarro"].text.encode(),
        }
        (page := visit("/files")).set_input_files("[name=file]", file)
        expect(page.locator("#preview pre")).to_be_visible()
        shoot(page, "files", 950)
        shoot(visit(site.with_name("report.html").as_uri(), 780), "experiment", 1000)
    with demo("flock") as (visit, site):
        shoot(visit(site.with_name("report.html").as_uri(), 780), "batch", 660)


if __name__ == "__main__":
    main()
