import pytest
from playwright.sync_api import expect, sync_playwright

from tests.mailbox import Mailbox
from tests.servers import Portal, program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def mailbox():

    with Mailbox() as box:
        yield box


@pytest.fixture(scope="session")
def portal(tmp_path_factory, mailbox):
    program("chromium", "chromium-browser", "google-chrome")
    with Portal(tmp_path_factory.mktemp("portal"), "--demo", GEOWEB_SMTP_URL=mailbox.url) as portal:
        yield portal


@pytest.fixture
def visitor(portal):
    """Opens pages, each as another person. An error in any console fails the test."""
    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser", "google-chrome"), args=QUIET
        )

        def new_page(width=1280):
            page = browser.new_context(viewport={"width": width, "height": 800}, base_url=portal.url).new_page()
            page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.errors = errors
            return page

        yield new_page
        browser.close()
    assert not errors


@pytest.fixture
def page(portal, visitor):
    page = visitor()
    if hasattr(portal, "cookies"):
        page.context.add_cookies(portal.cookies)
        page.goto("/")
    else:
        page.goto(portal.link)
        portal.cookies = page.context.cookies()
    return page
