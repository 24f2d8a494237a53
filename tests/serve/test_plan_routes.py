"""Plans on the server: first in the handlers alone, then over HTTP and in the browser, which share one real server."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import lcg
from calls import handled
from known import ROOT
from processes import call

PAIR = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120}
SLOT = {"share": 1, "dimensions": 1, "links": [0], "precoders": [[[1]]]}
ROOMS = (ROOT / "examples" / "rooms.csv").read_bytes()


def reply(route, body, waited=0, **query):
    return handled(route, body, query, waited, plan_links=5)[1]


@pytest.mark.parametrize(
    ("route", "body", "status", "field"),
    [
        ("plan", {"gains_db": [[1] * 6] * 6}, 413, "gains_db"),
        ("plan", PAIR | {"time_limit": 61}, 413, "time_limit"),
        ("plan", PAIR | {"objective": "best"}, 422, "objective"),
        ("plan", {"gains_db": [[1e308]], "noise_db": -1e308}, 422, "gains_db"),
        ("plan", {"messages": 2, "arcs": []}, 422, "gains_db"),
        ("plan", b'"examples/rooms.csv"', 422, "gains_db"),
        ("read-gains", (ROOT / "examples" / "gains.csv").read_bytes(), 413, "body"),
        ("verify", {"network": PAIR, "result": {"blocks": [SLOT | {"dimensions": 257}]}}, 413, "result.blocks"),
        ("verify", {"network": PAIR, "result": {"blocks": []}}, 422, "result.blocks"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_guard_of_plans_names_its_field(route, body, status, field):
    error = reply(route, body)["error"]
    assert (error["status"], error["field"]) == (status, field)


def test_a_file_is_planned_with_the_options_in_the_query_and_waiting_counts_against_the_limit():
    plan = reply("plan", ROOMS, name="rooms.csv", noise="-120", objective="sum", slots="4")
    assert (plan["objective"], plan["frame"]["slots"], plan["labels"][0]) == ("sum", 4, "hall")
    assert lcg.verify(reply("read-gains", ROOMS, name="rooms.csv", noise="-120")["request"], plan)
    assert reply("plan", PAIR, waited=10)["ended"] == "time_limit"


@pytest.mark.ray
def test_a_plan_is_served_and_verified(server):
    status, plan, _ = call(f"{server.url}/v1/plan", PAIR | {"name": "pair"})
    assert (status, plan["name"], plan["value"]) == (200, "pair", pytest.approx(lcg.plan(PAIR).value))
    assert call(f"{server.url}/v1/verify", {"network": PAIR, "result": plan})[1]["valid"]
    assert "'value'" in call(f"{server.url}/v1/verify", {"network": PAIR, "result": plan | {"value": 9}})[1]["fault"]
    assert {"Plan", "PlanRequest"} <= call(f"{server.url}/openapi.json")[1]["components"]["schemas"].keys()


@pytest.mark.ray
@pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on PATH")
def test_the_page_plans_from_gains_and_from_positions(server, tmp_path):
    expect.set_options(timeout=60_000)
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline) as browser,
    ):
        page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(f"{server.url}/plan")
        expect(page.locator("#network image")).to_be_visible()
        page.click("#plan")
        expect(page.locator("#schedule .aligned").first).to_be_visible()
        expect(page.locator("#rates .rate")).to_have_count(5)
        expect(page.locator("#methods")).to_contain_text("FPLinQ")
        page.screenshot(path=tmp_path / "gains.png", full_page=True)
        with page.expect_download() as download:
            page.click("#download")
        assert lcg.verify(
            reply("read-gains", ROOMS, noise="-120")["request"], json.loads(download.value.path().read_text())
        )

        (positions := tmp_path / "two.csv").write_text("name,tx_x,tx_y,rx_x,rx_y\n<b>a</b>,0,0,30,0\nb,40,9,70,9\n")
        page.set_input_files("#upload", positions)
        expect(page.locator("#network .link")).to_have_count(2)
        expect(page.locator("#answer")).to_be_hidden()
        page.fill("#slots", "3")
        page.click("#plan")
        expect(page.locator("#figures")).to_contain_text("the frame costs")
        expect(page.locator("#schedule")).to_contain_text("<b>a</b>")
        page.screenshot(path=tmp_path / "positions.png", full_page=True)

        page.set_input_files("#upload", ROOT / "examples" / "rooms.csv")
        expect(page.locator("#status")).to_contain_text("5 links")
        page.click("#plan")
        expect(page.locator("#status.error")).to_contain_text("“Noise, dB”")
        assert not faults
