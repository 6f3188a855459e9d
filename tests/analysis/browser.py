"""Opening a report in Chromium, with a record of every request and complaint."""

import importlib.util
import shutil
from contextlib import contextmanager

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def executable():
    """The browser on PATH; None if it or Playwright is missing."""
    if importlib.util.find_spec("playwright") is None:
        return None
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, path, device=LAPTOP, **options):
    """The page once it is drawn. On leaving, it must have fetched nothing and logged nothing."""
    page = browser.new_page(offline=True, **device, **options)
    address, faults = path.resolve().as_uri(), []

    def requested(request):
        if request.url != address and not request.url.startswith(("data:", "blob:")):
            faults.append(f"requested {request.url}")

    page.on("request", requested)
    page.on(
        "console", lambda entry: entry.type in ("error", "warning") and faults.append(entry.text)
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    try:
        page.goto(address)
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body.ready")
        yield page
        assert not faults, faults
    finally:
        page.close()


def point(page, across, up):
    """The place on the screen that is these shares across and up the diagram's axes."""
    area = page.locator("#diagram .nsewdrag")
    area.evaluate("area => area.scrollIntoView({block: 'center'})")
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def view(page):
    """The diagram's range of seconds from the start, and of positions."""
    return page.evaluate("['xaxis', 'yaxis'].map(name => diagram.layout[name].range)")
