"""The workbench in a real JupyterLab, working on a copy."""

from playwright.sync_api import expect

from .test_jupyterlab import KERNEL_IS_IDLE, PATIENCE, lab  # noqa: F401

NOTEBOOK = "book/part4/17-workbench.ipynb"
COUNTS = {"<b>East</b>": [8, 7, 5, 6, 4, 4, 3, 2], "$x$ 東": [5, 4, 4, 2, 1, 0, 0, 0]}


def test_an_upload_becomes_a_report_that_can_be_saved(new_page, lab, tmp_path):  # noqa: F811
    rows = [
        f"{name};{13 + day}.01.2025;{count};10"
        for name, counts in COUNTS.items()
        for day, count in enumerate(counts)
    ]
    sheet = tmp_path / "my wards.csv"
    sheet.write_text("\n".join(["Ward;Date;Positive;Tested", *rows]), encoding="utf-16")
    address, token = lab
    # JupyterLab lays out only the cells in view, so the window is as tall as a chapter.
    page = new_page(address, viewport={"width": 1200, "height": 15_000})
    page.set_default_timeout(PATIENCE * 1000)
    soon = {"timeout": PATIENCE * 1000}
    page.goto(f"{address}lab/tree/{NOTEBOOK}?token={token}")
    page.wait_for_function(KERNEL_IS_IDLE)
    assert page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")

    form = page.locator(".sis-workbench")
    with page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Upload").click()
    chooser.value.set_files(sheet)
    expect(form.get_by_role("status")).to_contain_text("Uploaded my wards.csv", **soon)
    form.get_by_role("button", name="Run").click()
    expect(form.get_by_role("alert")).to_contain_text("“Group size”", **soon)

    form.get_by_label("Group size").fill("10")
    form.get_by_role("button", name="Run").click()
    expect(form.get_by_role("status")).to_contain_text("Done", **soon)
    report = form.frame_locator("iframe")
    expect(report.locator("h1")).to_have_text("Report on my wards.csv")
    expect(report.locator(".lead")).to_have_text("1 of the 2 groups has the all-clear.")
    expect(report.locator("table").first.locator("tbody th")).to_have_text(list(COUNTS))
    expect(report.get_by_role("img").first).to_be_visible()

    saved = (tmp_path / NOTEBOOK).with_name("report.html")
    form.get_by_role("button", name="Save").click()
    expect(form.get_by_role("status")).to_contain_text("Saved as", **soon)
    assert "Report on my wards.csv" in saved.read_text(encoding="utf-8")
    saved.write_text("mine")
    form.get_by_role("button", name="Save").click()
    expect(form.get_by_role("alert")).to_contain_text("already exists", **soon)
    assert saved.read_text() == "mine"
    assert page.blocked == []
