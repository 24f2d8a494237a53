"""The pages follow the file: they read it, plan from it and name its things as the commands do."""

import io
import json
import os
import re
import shutil

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from known import ROOT

pytestmark = [
    pytest.mark.ray,
    pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on PATH"),
    pytest.mark.parametrize("user", ["mouse"], indirect=True),
]

SURVEY = "RSSI (dBm)\nclient,AP 1,AP 2\ndesk,-48,-71\n=hall,-52,-66\nyard,-70,-50\n"
WITH_TRAFFIC = "RSSI (dBm)\nclient,AP1,AP2,traffic\na,-55,,20\nb,,-56,10\nc,-50,-70,1\n"
WITH_NOISE = "RSSI (dBm)\nclient,AP1,AP2,noise\na,-55,-80,-92\nb,-75,-56,-85\nc,-50,-70,-90\n"
POSITIONS = "name,tx_x,tx_y,rx_x,rx_y\na,0,0,300,0\nb,9000,9,9300,9\n"
RSRP = "UE,PCI,RSRP\na,1,-95\na,2,-120\nb,1,-118\nb,2,-99\nc,1,-101\nc,2,-125\n"
RECEIVERS = (ROOT / "examples" / "receivers.csv").read_text()


def workbook(**sheets):
    book, saved = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def floor(*traffic):
    levels = [["a", -48, -71], ["b", -52, -66], ["c", -70, -50]]
    return [["client", "AP1", "AP2", "traffic"], *([*row, rate] for row, rate in zip(levels, traffic, strict=True))]


def fill(user, **fields):
    user("details").evaluate_all("(all) => all.forEach((one) => one.open = true)")
    for name, text in fields.items():
        if user(f"select[name={name}]").count():
            user(f"[name={name}]").select_option(text)
        else:
            user.type(name, text)


def marked(user):
    return user("[aria-invalid=true]").evaluate_all("(all) => all.map((one) => one.name)")


def downloaded(user):
    return json.loads(user.download().read_text())


def test_each_sheet_is_planned_for_its_own_traffic(user):
    user.visit("/plan")
    user.upload("site.xlsx", workbook(quiet=floor(1, 2, 3), busy=floor(100, 200, 300)))
    user.press("#answers button:has-text('quiet')")
    fill(user, noise_dbm="-94", mcs="802.11ax")
    user.ask()
    expect(user("#figures")).to_contain_text("all is carried")
    assert user.column(2) == ["1", "2", "3"]

    fill(user, variable="busy")
    user.ask()
    expect(user("#limits")).to_contain_text("No plan can carry this traffic")
    expect(user("[name=traffic]")).to_have_value("100, 200, 300")


@pytest.mark.parametrize("serving", ["any", "diagonal"])
def test_a_second_file_keeps_the_serving_source_and_tells_what_it_cleared(user, serving):
    square = "client,AP 1,AP 2\ndesk,-71,-48\nhall,-52,-66\n"
    user.visit("/plan")
    user.upload("first.csv", square)
    fill(user, serving=serving, noise="-94", no_link="77")
    user.upload("second.csv", square)
    expect(user("[name=serving]")).to_have_value(serving)
    expect(user("#notes")).to_contain_text("“Code for no link: 77” was for the last file")
    user.ask()
    assert downloaded(user)["serving"] == ([1, 0] if serving == "any" else [0, 1])


def test_an_edited_network_has_no_options_for_reading_until_its_file_is_opened_again(user):
    user.visit("/")
    user.upload("pairs.edges", "a b\nb c\n")
    fill(user, direction="undirected")
    expect(user("#status")).to_contain_text("4 arcs")
    user.press("#cell-0-2")
    expect(user("[name=direction]")).to_be_hidden()
    expect(user("#notes")).to_contain_text("no longer follows the file")
    user.ask()
    assert downloaded(user)["notes"][-1] == "then edited by hand"

    user.upload("pairs.edges", "a b\nb c\n")
    expect(user("[name=direction]")).to_be_visible()
    expect(user("#status")).to_contain_text("4 arcs")


def test_names_notes_and_sums_are_those_of_the_commands_in_a_reopened_download_too(user, cli):
    user.visit("/")
    user.upload("receivers.csv", RECEIVERS)
    user.ask()
    path, table = user.download(), user.folder / "receivers.csv"
    stored, own = json.loads(path.read_text()), json.loads(cli("solve", table, "--json")[1])
    assert all(stored[key] == own[key] for key in ("labels", "receiver_labels", "notes"))
    printed = [line.strip() for line in cli("code", table, path)[1].splitlines()]

    user.choose("example", "One-to-one alignment")
    user.upload("saved.json", stored)
    expect(user("#notes")).to_contain_text(own["notes"][0])
    user.press("#message-0")
    expect(user("#receiver h3")).to_have_text(["Receiver north", "Receiver west"])
    expect(user("#receiver")).to_contain_text("knows, or does not hear, b, c")
    expect(user("#receiver")).to_contain_text(printed[printed.index("Receiver west decodes:") + 1])
    user.press("#code summary")
    expect(user("#sums div, #sums li")).to_have_text(printed)

    user.press("#cell-0-1")
    user.press("#add")
    user.ask()
    again = downloaded(user)
    assert (again["labels"], again["receiver_labels"]) == ([*"abc3"], [*own["receiver_labels"], "R4"])


def test_a_download_whose_names_stand_only_in_its_result_keeps_them(user):
    stored = json.loads(next((ROOT / "tests" / "stored").glob("*/download.json")).read_text())
    user.visit("/")
    user.upload("saved.json", stored | {"labels": [*"wxyz"]})
    fill(user, format="json")
    user.ask()
    assert user.column(0) == [*"wxyz"]


def test_the_schedule_is_the_commands_and_each_source_has_its_channel(user, cli):
    user.visit("/plan")
    user.upload("survey.csv", SURVEY)
    fill(user, noise_dbm="-94", power_dbm="20", mcs="802.11ax", channels="1, 0")
    user.ask()
    expect(user("#sources td, #sources th[scope=row]")).to_have_text(
        ["AP 1", "1", "100%", "desk, =hall", "AP 2", "0", "100%", "yard"]
    )
    with user.page.expect_download() as download:
        user.press("#schedule-csv")
    assert cli("export", user.folder / "survey.csv", user.download(), written := user.folder / "slots.csv")[0] == 0
    assert download.value.path().read_bytes() == written.read_bytes()
    assert "AP 1,'=hall,20" in written.read_text()

    user.choose("example", "Five rooms (gains)")
    fill(user, mcs="", channels="")
    user.ask()
    user.press("#schedule-csv")
    expect(user("#refusal")).to_contain_text("the plan has aligned blocks")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (POSITIONS, {"bandwidth_mhz": "80"}),
        (POSITIONS, {"mcs": "802.11ax", "power_dbm": "24"}),
        (RSRP, {"noise_dbm": "-87", "mcs": "5g-nr", "bandwidth_mhz": "100"}),
        (WITH_NOISE, {"noise_dbm": "-70", "mcs": "802.11ax"}),
        (WITH_TRAFFIC, {"noise_dbm": "-94", "mcs": "802.11ax"}),
        (WITH_TRAFFIC, {"noise_dbm": "-94", "traffic": "2"}),
    ],
    ids=["width", "table", "rsrp", "noise column", "traffic column", "typed traffic"],
)
def test_a_plan_is_the_commands_and_so_is_that_of_its_reopened_download(user, cli, text, options):
    keys = ("noise_db", "power_dbm", "unit", "options", "carried", "unheard", "rates", "notes")
    user.visit("/plan")
    user.upload("site.csv", text)
    fill(user, **options)
    user.ask()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    plan, own = downloaded(user), json.loads(cli("plan", user.folder / "site.csv", "--json", *flags)[1])
    assert [plan.get(key) for key in keys] == [own.get(key) for key in keys]
    assert plan["network"].get("null_is_unheard", False) == (text == WITH_TRAFFIC)
    assert ("traffic_unit" in plan["network"]) == (text == WITH_TRAFFIC and "traffic" not in options)

    user.upload("saved.json", plan)
    expect(user("#status")).to_contain_text("Opened from the file")
    user.ask()
    expect(user("#status")).to_contain_text("The search")
    again = downloaded(user)
    assert [again.get(key) for key in (*keys, "network")] == [plan.get(key) for key in (*keys, "network")]


@pytest.mark.parametrize(
    ("text", "options", "cause", "field"),
    [
        (SURVEY, {}, "these are received levels, and no noise is given", "noise_dbm"),
        (RSRP, {"noise_dbm": "-94"}, "RSRP is the level in one subcarrier", "mcs"),
        ("30,5\n4,28\n", {"gains": "db", "power_dbm": "20"}, "a power bears on the rates only beside a", "noise_dbm"),
        (WITH_TRAFFIC, {"noise_dbm": "-94"}, "the traffic is in Mbit/s", "bandwidth_mhz"),
    ],
    ids=["no noise", "rsrp", "idle power", "unit"],
)
def test_a_refusal_is_the_commands(user, cli, text, options, cause, field):
    user.visit("/plan")
    user.upload("site.csv", text)
    fill(user, **options)
    user.ask()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert cause in cli("plan", user.folder / "site.csv", *flags)[2]
    expect(user("#status.error")).to_contain_text(cause)
    assert marked(user) == [field]


@pytest.mark.parametrize(
    ("text", "answer", "note"),
    [
        ("room,AP1,AP2,Ann's need\na,-48,-71,5\nb,-70,-50,20\nc,-52,-66,5\n", "Ann's need=traffic", "in Mbit/s"),
        ("room,AP1,AP2,traffic,demand\na,-48,-71,5,6\nb,-70,-50,9,8\nc,-52,-66,5,7\n", "traffic=ignore", "'demand' is"),
        ('room,AP1,AP2,traffic\na,-48,-71,"1,200"\nb,-70,-50,20\nc,-52,-66,5\n', "Decimal mark: point", "traffic"),
        ("client,AP 1,AP 2\ndesk,-71,-48\nhall,-52,-66\n", "source j for row j", "read as"),
        ("room,AP1,AP2\na,48,71\nb,70,50\nc,52,66\n", "dBm without the sign", "read as"),
    ],
    ids=["roles", "two candidates", "decimal", "serving", "gains"],
)
def test_a_readers_question_is_answered_with_one_press(user, text, answer, note):
    user.visit("/plan")
    user.upload("site.csv", text)
    expect(user("#status.error")).not_to_contain_text("--")
    assert len(marked(user)) == 1
    user("#answers button").filter(has_text=re.compile(f"^[^;]*{answer}$")).click()
    expect(user("#status")).to_contain_text("Press Plan")
    expect(user("#notes")).to_contain_text(note)


def test_an_error_marks_the_field_at_fault_and_no_other(user):
    status = user("#status.error")
    user.visit("/plan")
    fill(user, own_mcs="4:-1")
    user.ask()
    expect(status).to_contain_text("“Your MCS table, dB:Mbit/s”: this is")
    assert marked(user) == ["own_mcs"]

    user.upload("cut.xlsx", workbook(first=floor(1, 2, 3))[:300])
    expect(status).to_contain_text("not a valid Excel file")
    assert marked(user) == []

    user.visit("/")
    user.type("size", "500")
    user.press("#generate")
    expect(status).to_contain_text("“Size”: 500 is over")
    assert marked(user) == ["size"]
