"""Chromium, which fails a test on a console error or a request to another host."""

from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support.machine import program

PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def browsing(service):
    def visit(path, width=1200, locale="en-GB"):
        page = browser.new_page(viewport={"width": width, "height": 800}, locale=locale)
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
        page.on("dialog", lambda question: question.accept())
        page.goto(path if "://" in path else service.url + path)
        return page

    hosts, complaints = set(), []
    visit.complaints = complaints
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        yield visit
        browser.close()
    assert (complaints, hosts - {"", urlsplit(service.url).netloc}) == ([], set())
