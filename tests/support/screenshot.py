"""Remakes the README's picture: `python -m tests.support.screenshot`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from stopwise.adapters import load_system
from stopwise.adapters.web.settings import WebSettings
from stopwise.daemon.service import Service
from stopwise.daemon.settings import Settings
from tests.support.basics import EXAMPLES, MONDAY, ROOT, wait_for
from tests.support.browser import chromium, watched_page
from tests.support.service import SetClock

SYSTEM = EXAMPLES / "bottling-line/system.toml"
PICTURE = ROOT / "docs/screenshot.png"


def main():
    system = load_system(SYSTEM)
    with TemporaryDirectory() as folder:
        db = str(Path(folder, "stopwise.db"))
        settings = Settings((SYSTEM,), db, embedded_port=0, http=WebSettings(port=0))
        with Service(settings, SetClock(system.as_of or MONDAY)) as service:
            service.wait_until_ready()
            wait_for(lambda: _is_bounded(service.backend.plan(system.name)), 600)
            _photograph(service.page_url, system.name)
    print(f"Wrote {PICTURE.relative_to(ROOT)}")


def _is_bounded(plan):
    return plan is not None and plan.lower_bound is not None


def _photograph(home, name):
    with chromium() as browser, watched_page(browser, home, device_scale_factor=1.5) as page:
        page.goto(f"/systems/{name}")
        timeline = page.locator("#timeline").bounding_box()
        bottom = round(timeline["y"] + timeline["height"]) + 14
        page.set_viewport_size({"width": 1360, "height": bottom})
        page.screenshot(path=PICTURE)
        assert page.mishaps == []


if __name__ == "__main__":
    main()
