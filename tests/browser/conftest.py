"""Chromium, allowed to reach only the server under test."""

import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    executable = shutil.which("chromium")
    if executable is None:
        pytest.fail("the browser tests need `chromium` on the PATH; .ci/run installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def new_page(browser):
    """Open a page that blocks each request outside `base`, and lists it in `page.blocked`."""
    with ExitStack() as contexts:

        def new_page(base, **options):
            page = contexts.enter_context(browser.new_context(**options)).new_page()
            page.blocked = []

            def block(route):
                page.blocked.append(route.request.url)
                route.abort()

            page.context.route(lambda url: not url.startswith(base), block)
            return page

        yield new_page
