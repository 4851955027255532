"""The interactive map in Chromium, driven by real clicks."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ("disable-gpu", "disable-quic", "disable-background-networking", "disable-component-update")
MODEL = "Bokeh.documents.map(d => d.get_model_by_name('{}')).find(Boolean)"


@contextmanager
def chromium():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[f"--{flag}" for flag in QUIET])


class Map:
    """`troubles` gathers every error, warning, dialog and request."""

    def __init__(self, browser, path, size=(1280, 800), touch=False):
        viewport = {"width": size[0], "height": size[1]}
        self.page = browser.new_page(viewport=viewport, has_touch=touch, offline=True)
        self.troubles, self._touch, page = [], touch, self.page
        address = path.absolute().as_uri()
        page.on(
            "console", lambda m: m.type in ("error", "warning") and self.troubles.append(m.text)
        )
        page.on("pageerror", lambda error: self.troubles.append(str(error)))
        page.on("dialog", lambda dialog: self.troubles.append(dialog.message))
        page.on("request", lambda r: r.url == address or self.troubles.append(r.url[:80]))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")

    def model(self, name, key):
        return self.page.evaluate(f"{MODEL.format(name)}.{key}")

    def view_m(self):
        return [self.model("map", f"{a}_range.{end}") for a in "xy" for end in ("start", "end")]

    def pixel(self, point_m):
        west, east, south, north = self.view_m()
        box = self.page.locator("#map").bounding_box()
        return (
            box["x"] + box["width"] * (point_m[0] - west) / (east - west),
            box["y"] + box["height"] * (north - point_m[1]) / (north - south),
        )

    def settle(self):
        """Until the page has drawn a few frames, however busy the machine is."""
        for _ in range(4):
            self.page.evaluate("new Promise(requestAnimationFrame)")
            self.page.wait_for_timeout(25)

    def click(self, point_m):
        self.page.wait_for_timeout(200)  # any sooner would be a double click
        (self.page.touchscreen.tap if self._touch else self.page.mouse.click)(*self.pixel(point_m))
        self.settle()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def rows(self, selector):
        return dict(line.split("\t") for line in self.text(selector).splitlines())

    def screenshot(self, path):
        self.settle()
        self.page.screenshot(path=path)
