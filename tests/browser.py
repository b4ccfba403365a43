"""The machine's own Chromium, driven by Playwright."""

import shutil

import pytest

from tests.support import need


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        yield chromium
        chromium.close()


def off_screen(page, selector):
    """The elements that reach past the window, or whose content has to be scrolled sideways."""
    return page.eval_on_selector_all(
        selector,
        """all => all.filter(one => one.checkVisibility() && (
            one.getBoundingClientRect().right > innerWidth
            || (one.matches(".scroll") && one.scrollWidth > one.clientWidth)
        )).map(one => one.textContent)""",
    )
