"""Both pages in headless Chromium. Most tests run three times: with a mouse, on a phone, and by keyboard alone."""

import json
import os
import re
import shutil

import pytest
from playwright.sync_api import expect

import lcg
from known import PENTAGON, ROOT, TRIANGLE_HEARD
from lcg_core.problem.terms import OF_TABLES
from lcg_formats.reading import ReadOptions
from lcg_planning.options import PlanOptions

pytestmark = [
    pytest.mark.ray,
    pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="needs chromium on PATH"),
]

once = pytest.mark.parametrize("user", ["mouse"], indirect=True)
on_each_screen = pytest.mark.parametrize("user", ["mouse", "phone"], indirect=True)

GAINS = ",<b>x</b>,y\n<b>x</b>,-50,-60\ny,-99,-50\n"
APART = {"gains_db": [[-70, None], [None, -90]], "noise_db": -120}
SURVEY = "client,AP 1,AP 2\ndesk,-48,-71\nhall,-52,-66\nyard,-70,-50\n"
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("svg text")].map((text) =>
    parseFloat(getComputedStyle(text).fontSize) * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b)))"""


@pytest.fixture(scope="module")
def token():
    return "sesame"


def downloaded(user):
    return json.loads(user.download().read_text())


def figures(user):
    return user("#figures dd")


# An answer is for the network that is shown.


def test_a_scheme_is_for_the_file_that_is_named(user):
    user.visit("/")
    user.upload("gains.csv", GAINS)
    user.ask()
    expect(user("#status.error")).to_contain_text("these are gains")
    expect(user("#graph .message, #figures dd, #matrix button")).to_have_count(0)

    user.type("threshold", "-70")
    user.ask()
    expect(user("#table tbody th")).to_have_text(["<b>x</b>", "y"])
    assert user("b").count() == 0

    user.upload("request.json", TRIANGLE_HEARD | {"antennas": 2, "samples": 3})
    expect(user("[name=threshold]")).to_have_value("")
    expect(user("[name=antennas]")).to_have_value("2")
    user.ask()
    user.page.reload()
    expect(user("#source")).to_have_text("request.json")
    expect(user("#status")).to_contain_text("with 2 antennas")
    request = downloaded(user)["network"]
    assert (request["messages"], request["antennas"], request["samples"]) == (4, 2, 3)


def test_a_plan_is_for_the_file_and_the_fields_that_are_shown(user):
    user.visit("/plan")
    user.type("noise", "-120")
    user.upload("site.csv", "-70,-200\n-200,-70\n")
    user.upload("site.csv", "-90,-200\n-200,-90\n")
    user.page.goto("/")
    user.page.go_back()
    expect(user("#source")).to_have_text("site.csv")
    expect(user("[name=noise]")).to_have_value("-120")
    user.ask()
    assert user.column(1) == ["9.967", "9.967"]  # log2(1 + 1000)

    user.upload("request.json", APART | {"noise_db": -100, "objective": "sum", "slots": 2})
    expect(user("[name=noise]")).to_have_value("-100")
    expect(user("#notes")).to_contain_text("took the place of your -120")
    user.type("noise", "-110")
    user.ask()
    plan = downloaded(user)
    assert (plan["objective"], plan["frame"]["slots"], plan["noise_db"]) == ("sum", 2, -110)
    user.type("slots", "3")
    expect(user("#answer")).to_be_hidden()


@once
def test_a_late_answer_is_dropped_once_the_request_has_changed(user):
    user.visit("/")
    held = []
    user.page.route("**/v1/solve", lambda route: held.append(route))
    with user.page.expect_request("**/v1/solve"):
        user.press("#ask")
    with user.page.expect_event("requestfailed"):
        user.press("#add")
    expect(user("#status")).to_have_text("5 links and 6 arcs. Press Solve.")


# A download can be checked, and opened again.


def test_a_drawn_networks_download_verifies_alone_and_opens_again(user, cli):
    user.visit("/")
    user.press("#add")
    user.type("weights", "1, 1, 1, 2, 0")
    user.type("field", "2")
    user.ask()
    shown, path = figures(user).all_text_contents(), user.download()
    status, out, _ = cli("verify", path)
    assert (status, "GF(2)" in out, "not checked" in out) == (0, True, False)

    user.choose("example", "One-to-one alignment")
    user.type("field", "3")
    user.upload("saved.json", stored := json.loads(path.read_text()))
    expect(figures(user)).to_have_text(shown)
    expect(user("[name=field]")).to_have_value("2")
    assert downloaded(user) == stored

    user.upload("forged.json", stored | {"dof": "1"})
    expect(user("#status.error")).to_contain_text("The answer in this file is invalid")
    expect(figures(user)).to_have_count(0)


def test_a_surveys_plan_verifies_alone_and_opens_again(user, cli):
    user.visit("/plan")
    user.upload("survey.csv", SURVEY)
    for name, text in {"noise_dbm": "-94", "traffic": "20, 5, 10", "channels": "2", "time_limit": "5"}.items():
        user.type(name, text)
    user.choose("mcs", "802.11ax")
    user.ask()
    expect(figures(user).first).to_contain_text("all is carried")
    expect(figures(user).nth(1)).to_contain_text("the plan has")
    assert user.column(3) == ["AP 1", "AP 1", "AP 2"]
    shown, path = figures(user).all_text_contents(), user.download()
    assert cli("verify", path)[0] == 0

    user.choose("example", "Five rooms (gains)")
    user.upload("saved.json", stored := path.read_text())
    expect(figures(user)).to_have_text(shown)
    expect(user("[name=traffic]")).to_have_value("20, 5, 10")
    assert user.column(0) == ["desk", "hall", "yard"]

    user.visit("/")
    user.upload("saved.json", stored)
    expect(user("#status.error")).to_contain_text("open it on the plan page")


@once
@pytest.mark.parametrize(("path", "name"), [("/", "download.json"), ("/plan", "plan-download.json")])
def test_a_stored_download_opens(user, path, name):
    user.visit(path)
    user.upload(name, next((ROOT / "tests" / "stored").glob(f"*/{name}")).read_text())
    expect(user("#status")).to_contain_text("Opened from the file")


# A verdict says what is proved, and no more.


@once
def test_a_gain_is_shown_only_beside_time_sharing_that_is_proved_best(user):
    user.visit("/")
    user.ask()
    expect(figures(user)).to_have_text(["1/3+33%", "1/4", "1/3met: optimal"])
    user.upload("low.json", downloaded(user) | {"orthogonal": "1/100", "orthogonal_optimal": False})
    expect(user("#status")).to_contain_text("Opened from the file. It is verified that every receiver decodes")
    expect(user("#status")).to_contain_text("Not checked: orthogonal; time sharing reaches 1/4")
    expect(figures(user)).to_have_text(["1/3", "1/100the best found", "1/3met: optimal"])


@once
def test_the_proof_of_a_star_ends_at_its_bound(user):
    user.visit("/")
    user.upload("star.json", {"messages": 5, "arcs": [[0, 4], [1, 4], [2, 4], [3, 4]], "antennas": 2})
    user.ask()
    user.press("#proof summary")
    expect(user("#proof")).to_contain_text("3d(4) + d(0) + d(1) + d(2) + d(3) ≤ 4. That sum is 7 times the DoF")
    expect(user("#argument")).to_contain_text("the DoF is at most 4/7")
    expect(user("#code")).to_be_hidden()


@once
def test_no_scheme_is_never_blamed_on_time_that_did_not_run_out(user):
    user.visit("/")
    user.upload("none.json", TRIANGLE_HEARD | {"dimensions": 2, "streams": 1})
    user.ask()
    expect(user("#status")).to_have_text("It is proved that no such scheme exists.")
    user.upload("saved.json", downloaded(user))
    expect(user("#status")).to_contain_text("It is verified that there is no")

    user.upload("ring.json", PENTAGON | {"scheme": "osia", "colors": 2, "engine": "policy", "samples": 2})
    user.ask()
    expect(user("#status")).to_have_text("No scheme was found, though one may exist.")


@once
@pytest.mark.parametrize(
    ("objective", "traffic", "verdict"),
    [
        ("min", 5, "All of the traffic is carried, at physical-layer rates"),
        ("sum", 5, "All of the traffic is carried"),
        ("fair", 500, "No plan can carry this traffic"),
        ("min", [100, 100, 1], "It is open whether the traffic fits"),
    ],
)
def test_each_objective_says_whether_the_traffic_fits(user, objective, traffic, verdict):
    site = {"gains_db": [[-55, None], [None, -56], [-50, -70]], "noise_db": -94, "null_is_unheard": True}
    user.visit("/plan")
    user.upload("site.json", site | {"mcs": "802.11ax", "objective": objective, "traffic": traffic})
    user.ask()
    expect(user("#limits")).to_contain_text(verdict)
    expect(user("#limits")).to_contain_text("As loud as the weakest level heard, -70")


@once
def test_a_plan_that_was_cut_short_says_that_it_needs_more_time(user):
    user.visit("/plan")
    user.type("time_limit", "0.001")
    user.ask()
    expect(user("#status")).to_contain_text("it needs more time")


# Results can be read.


def test_the_messages_keep_their_ids_in_a_table_that_sorts_and_filters(user):
    user.visit("/")
    user.upload("star.col", "p edge 12 11\n" + "".join(f"e {v} 12\n" for v in range(1, 12)))
    user.ask()
    expect(user("#graph .name")).to_have_text([str(v) for v in range(1, 13)])
    user.press("#sort-0")
    user.press("#sort-0")
    assert user.column(0)[:4] == ["12", "11", "10", "9"]
    user.type("filter", "1")
    assert (user.column(0), user.column(1)) == (["12", "11", "10", "1"], ["1/2"] * 4)

    user.upload(
        "long.edges", "conference_room_north conference_room_south\nconference_room_south conference_room_north\n"
    )
    expect(user("#graph .name")).to_have_text([re.compile("^con.*….*orth$"), re.compile("^con.*….*outh$")])


def test_each_links_rate_is_in_a_table_that_sorts_and_filters(user):
    names = [f"link {v}" for v in range(40)]
    gains = [[-70 - u if u == v else None for u in range(40)] for v in range(40)]
    user.visit("/plan")
    user.upload("many.json", {"gains_db": gains, "noise_db": -120, "labels": names, "objective": "sum"})
    user.ask()
    assert user.column(0) == names
    assert set(names) <= set(user("#schedule text").all_text_contents())
    user.press("#sort-1")
    assert user.column(0) == names[::-1]
    user.type("filter", "LINK 20")
    user.page.reload()
    expect(user("#table caption")).to_contain_text("1 of 40 links")
    assert (user.column(0), user.column(1)) == (["link 20"], ["9.967"])


# Phones and keyboards work.


@pytest.mark.parametrize(
    ("path", "name", "good", "bad"), [("/", "antennas", "2", "99"), ("/plan", "noise", "-110", "0")]
)
def test_one_press_or_enter_sends_and_all_can_be_seen(user, path, name, good, bad):
    user.visit(path)
    user.type(name, bad)
    user.page.keyboard.press("Enter")
    expect(user("#status.error")).to_be_in_viewport(ratio=0.99)
    user.type(name, good)
    user.ask()
    expect(figures(user).first).to_be_in_viewport()
    assert user.page.evaluate(SMALLEST_TEXT) >= 11.9
    assert user.page.evaluate("document.documentElement.scrollWidth") <= user.page.viewport_size["width"]


@on_each_screen
@pytest.mark.parametrize(("path", "example"), [("/", "Groupcast with weights"), ("/plan", "An office (survey)")])
def test_an_accessibility_check_finds_nothing_serious(user, path, example):
    user.visit(path)
    user.choose("example", example)
    user.type("time_limit" if path == "/plan" else "antennas", "1")
    user.ask()
    expect(user("#answer")).to_be_visible()
    user("details").evaluate_all("(all) => all.forEach((one) => one.open = true)")
    expect(user("#proof li, #rates svg").first).to_be_visible()
    user("#signing").evaluate("(form) => form.hidden = false")
    assert user.barriers() == []


# Messages are meant for the page.


@pytest.mark.parametrize("path", ["/", "/plan"])
def test_each_fault_is_told_in_the_pages_words(user, token, path):
    status = user("#status.error")
    user.page.set_extra_http_headers({})
    user.visit(path)
    user.upload("noise.csv", "50.5,90,95\n91,50,99\n92,97,50\n")
    expect(status).to_have_text("This server needs a token. Ask whoever runs it.")
    user.type("token", "wrong")
    user.page.keyboard.press("Enter")
    expect(status).to_contain_text("That token is wrong")
    user.type("token", token)
    user.ask()
    expect(status).to_contain_text("Set “Numbers are: losses in dB”")
    expect(status).not_to_contain_text("--")

    user.choose("gains", "losses in dB")
    user.type("noise", "-120-")
    user.ask()
    expect(status).to_have_text("“Noise, dB”: “-120-” is not a number.")
    expect(user("[aria-invalid=true]")).to_have_attribute("name", "noise")

    user.page.route("**/v1/*", lambda route: route.abort())
    user.type("noise", "−120")
    user.ask()
    expect(status).to_contain_text("The server cannot be reached")


@once
def test_each_flag_that_a_message_may_name_has_a_field(user):
    def fields(path):
        user.visit(path)
        return set(user("main [name]").evaluate_all("(all) => all.map((one) => one.name)"))

    assert ReadOptions.model_fields.keys() <= fields("/")
    wanted = ReadOptions.model_fields.keys() | PlanOptions.model_fields.keys()
    assert wanted - fields("/plan") <= {"threshold", "density", "side_information", "previous", *OF_TABLES}


# The solving page draws, explains and replays.


@pytest.mark.parametrize("user", ["keyboard"], indirect=True)
def test_edit_solve_explain_and_replay(user):
    keys = user.page.keyboard
    user.visit("/")
    user.ask()
    expect(figures(user)).to_have_text(["1/3+33%", "1/4", "1/3met: optimal"])
    user.press("#message-0")
    for key in ("ArrowLeft", "Enter"):
        keys.press(key)
    expect(user("#receiver")).to_contain_text("3 vectors, takes 2 of 3 dimensions, because it is aligned")

    user.press("#replay")
    expect(user("#caption")).to_contain_text("every message is deferred")
    expect(user("#graph .letter")).to_have_text([""] * 4)
    user.press("#forward")
    expect(user("#caption")).to_contain_text("Step 1 of")
    for key in ("Tab", "End"):
        keys.press(key)
    expect(user("#caption")).to_contain_text("Nothing is left deferred")
    expect(user("#graph .letter")).to_have_text(["A", "B", "C", "D"])

    user.press("#cell-0-0")
    for key in ["ArrowDown"] * 3 + ["Space", "ArrowRight", "Space", "ArrowRight", "Enter"]:
        keys.press(key)
    expect(user("#status")).to_contain_text("4 links and 3 arcs")
    expect(user("#download")).to_be_disabled()
    user.ask()
    expect(user("#status")).to_contain_text("osia: 1 stream in 2 dimensions")
    result = downloaded(user)
    assert result["network"]["arcs"] == [[0, 1], [1, 2], [2, 0]]
    assert lcg.verify(result["network"], result).dof == "1/2"

    user.type("size", "6")
    keys.press("Enter")
    expect(user("#graph .message")).to_have_count(6)
    user.ask()
    expect(user("#status")).to_contain_text("verified exactly")


@once
def test_the_proof_marks_the_messages_of_the_step_in_hand(user):
    user.visit("/")
    user.upload("ring.json", PENTAGON)
    user.ask()
    proof = downloaded(user)["bound"]["proof"]
    user.press("#proof summary")
    expect(user("#proof li")).to_have_count(len(proof))
    expect(user("#proof")).to_contain_text("so 2β ≥ 5, and the DoF is at most 2/5")
    number, (_, _, first, second) = next((i, step) for i, step in enumerate(proof) if step[0] == "merge")
    user("#proof li button").nth(number).click()
    expect(user("#graph .marked .name")).to_have_text([str(v) for v in sorted({*first, *second})])
    user.press("#add")
    expect(user("#proof li, #graph .marked")).to_have_count(0)


@once
def test_groupcast_is_read_drawn_proved_and_replayed(user):
    user.visit("/")
    user.upload("receivers.csv", (ROOT / "examples" / "receivers.csv").read_text())
    user.press("#add-receiver")
    user.choose("relation", "what it wants")
    user.press("#cell-4-1")
    user.type("weights", "2 1 1")
    user.ask()
    result = downloaded(user)
    assert result["network"]["receivers"][4] == {"wants": [0, 1], "hears": []}
    user.press("#message-1")
    expect(user("#receiver h3")).to_have_text(["Receiver east", "Receiver R4"])
    expect(user("#receiver")).to_contain_text("adds 3 more, for 3 streams")
    user.press("#proof summary")
    expect(user("#proof")).to_contain_text(str(lcg.explain(result["network"], result)).splitlines()[-1])

    user.press("#replay")
    expect(user("#player")).to_be_visible()
    user("#moment").press("End")
    expect(user("#message-0 .letter")).to_have_text(["A", "B"])


@once
def test_messages_that_share_a_source_still_do_in_the_request(user):
    shared = {"topology": [[1], [1]], "demands": [[0, [0]], [0, [1]]], "antennas": 2}
    user.visit("/")
    user.upload("shared.json", shared)
    user.ask()
    result = downloaded(user)
    assert (result["dof"], shared.items() <= result["network"].items()) == ("1/2", True)


@once
def test_the_plan_page_draws_gains_positions_and_what_holds_traffic_back(user):
    user.visit("/plan")
    expect(user("#network image")).to_be_visible()
    user.ask()
    expect(user("#schedule .aligned").first).to_be_visible()
    expect(user("#methods")).to_contain_text("FPLinQ")

    user.upload("two.csv", "name,tx_x,tx_y,rx_x,rx_y\n<b>a</b>,0,0,30,0\nb,40,9,70,9\n")
    user.type("power_dbm", "20")
    user.type("noise_dbm", "-90")
    user.type("traffic", "500")
    user.press("#asking summary")
    user.type("own_mcs", "4:8.6, 16:51.6")
    user.ask()
    expect(user("#network .link")).to_have_count(2)
    expect(user("#limits")).to_contain_text(
        "No plan can carry this traffic with these options. It is held back by <b>a</b>"
    )
    plan = downloaded(user)
    assert (plan["noise_db"], plan["mcs"]) == (-110, [[4, 8.6], [16, 51.6]])
