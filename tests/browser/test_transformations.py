from playwright.sync_api import expect

from geoweb.demo import papers
from tests.browser.steps import downloaded, drawn, new_project, vectors


def test_sopot_from_upload_to_download(page):
    for name in ("heights between two systems", "Sopot beach", "Total Free Station"):
        expect(page.get_by_role("link", name=f"Demo: {name}")).to_be_visible()
    new_project(page, "Control points", papers.SOPOT)
    page.get_by_role("link", name="Analyses").click()
    page.get_by_role("link", name="Compare methods").click()
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".answer")).to_contain_text("similarity is best")
    page.get_by_role("link", name="Transform by similarity").click()
    page.get_by_role("button", name="Run").click()
    assert vectors(drawn(page, "residuals")) == 8
    page.get_by_label("Use of point 5").select_option("check")
    page.get_by_role("button", name="Fit again").click()
    expect(page.locator(".answer")).to_contain_text("its 1 check point")
    assert b"\n1,4342666.41" in downloaded(page, "Download the transformed points")
