"""The page in headless Chromium."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import lcg

pytestmark = [
    pytest.mark.ray,
    pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on PATH"),
]

OFFLINE = [
    "--disable-background-networking",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def page(server):
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE) as browser,
    ):
        page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith((server.url, "blob:")) or faults.append(sent.url))
        page.goto(server.url)
        yield page
        assert not faults


def test_edit_solve_explain_replay_and_download(page):
    page.click("#solve")
    expect(page.locator("#figures dd")).to_have_text(["1/3+33%", "1/4", "1/3met: optimal"])
    page.get_by_role("button", name="Receiver 3", exact=True).press("Enter")
    expect(page.locator("#receiver")).to_contain_text("3 vectors, takes 2 of 3 dimensions, because it is aligned")

    page.click("#replay")
    expect(page.locator("#caption")).to_contain_text("every message is deferred")
    expect(page.locator("#graph .letter")).to_have_text([""] * 4)
    page.click("#forward")
    expect(page.locator("#caption")).to_contain_text("Step 1 of")
    page.locator("#frame").press("End")
    expect(page.locator("#caption")).to_contain_text("Nothing is left deferred")
    expect(page.locator("#graph .letter")).to_have_text(["A", "B", "C", "D"])

    page.click("#cell-3-0")
    for key in ("ArrowRight", "Space", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#status")).to_contain_text("4 links and 3 arcs")
    expect(page.locator("#download")).to_be_disabled()
    page.click("#solve")
    expect(page.locator("#status")).to_contain_text("osia: 1 stream in 2 dimensions")
    with page.expect_download() as download:
        page.click("#download")
    result = json.loads(download.value.path().read_text())
    assert result["network"] == {"messages": 4, "arcs": [[0, 1], [1, 2], [2, 0]]}
    assert lcg.verify(result["network"], result).dof == "1/2"


def test_an_uploaded_label_stays_text_and_a_bad_file_shows_its_fault(page, tmp_path):
    (path := tmp_path / "gains.csv").write_text(",<b>x</b>,y\n<b>x</b>,-50,-60\ny,-99,-50\n", encoding="utf-16")
    page.click("#solve")
    expect(page.locator("#figures dd")).to_have_count(3)
    page.set_input_files("#upload", path)
    expect(page.locator("#status.error")).to_contain_text("“Density” 0.3 keeps the strongest 30%, and “Threshold, dB”")
    expect(page.locator("#status.error")).not_to_contain_text("--")
    expect(page.locator("[name=threshold]")).to_be_visible()
    expect(page.locator("#figures dd")).to_have_count(0)
    expect(page.locator("#download")).to_be_disabled()
    page.fill("[name=threshold]", "-70")
    page.keyboard.press("Tab")
    expect(page.locator("#matrix th[scope=row]")).to_have_text(["<b>x</b>", "y"])
    page.click("#solve")
    expect(page.locator("#status")).to_contain_text("in 2 dimensions")
    page.click("#message-0 .ring", force=True)
    expect(page.locator("#receiver h3")).to_have_text("Receiver <b>x</b>")
    assert page.locator("b").count() == 0


def test_a_generated_network_can_be_solved(page):
    page.fill("#size", "6")
    page.click("#generate")
    expect(page.locator("#graph .message")).to_have_count(6)
    page.click("#solve")
    expect(page.locator("#status")).to_contain_text("verified exactly")


def test_the_proof_marks_the_messages_of_the_step_in_hand(page):
    page.select_option("#example", "Two streams on a ring")
    with page.expect_response("**/v1/solve") as response:
        page.click("#solve")
    proof = response.value.json()["bound"]["proof"]
    page.click("#proof summary")
    expect(page.locator("#proof li")).to_have_count(len(proof))
    expect(page.locator("#proof")).to_contain_text("so 2β ≥ 5, and the DoF is at most 2/5")
    number, (_, _, first, second) = next((i, step) for i, step in enumerate(proof) if step[0] == "merge")
    page.locator("#proof li button").nth(number).click()
    expect(page.locator("#graph .marked .name")).to_have_text([str(v) for v in sorted({*first, *second})])
    page.click("#add")
    expect(page.locator("#proof, #graph .marked")).to_have_count(0)
