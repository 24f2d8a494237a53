"""A file means the same on every way in, and what it says beside its levels is used, named or asked about."""

import json

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lcg
from calls import handled
from formats.test_formats import read, table
from formats.test_surveys import CLIENTS, LEVELS, SOURCES, gains, holds, survey, with_answer
from known import ROOT
from lcg_core.errors import InputError
from lcg_formats.readers import BY_SUFFIX
from lcg_formats.reading import ReadOptions, entries_in

WORDS = ["temp", "mag", "z", "uplink", "link", "speed", "load", "quality", "best", "AP", "4", "lobby", "(ms)", "%", "t"]
NAMES = st.lists(st.sampled_from(WORDS) | st.text("abcdefg'= ", min_size=1, max_size=6), min_size=1, max_size=3)
RANGES = [(-95, -40), (-8, 3), (0, 1), (1, 900), (-199, -190), (10**6, 10**9)]
CELLS = st.one_of(
    *(st.lists(st.integers(*span), min_size=5, max_size=5) for span in RANGES),
    st.lists(st.sampled_from(["ok", "moved", "", "AP1", "AP2"]), min_size=5, max_size=5),
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(NAMES, CELLS, st.booleans(), st.sampled_from([SOURCES, ["alder", "birch", "cedar"]]))
def test_another_column_changes_nothing_or_is_named_and_each_answer_gives_a_reading(words, cells, first, sources):
    name = " ".join(" ".join(words).split()) or "h"
    text = survey(sources=sources, **{"before" if first else "after": [(name, cells)]})
    try:
        found = gains(text)
    except InputError as error:
        found = error
    if isinstance(found, InputError):
        assert repr(name) in str(found)
        assert holds(with_answer(text, found)[0], LEVELS) if ". Pass " in str(found) else "percent" in str(found)
        return
    assert (found.labels, found.defaults, found.serving) == (tuple(CLIENTS), {}, None)
    if not holds(found, LEVELS):
        assert name in found.source_labels
        assert all(cell in ("", 0) or -95 <= cell <= -40 or cell in (99, 100, 127, 128, 200, 255) for cell in cells)


QUESTIONS = [
    "client,alder,birch\nhall,-70,-50\nyard,-71,-52\n",
    "client,RSSI a,RSSI b\nhall,49,75\nyard,74,46\nlab,77,52\n",
    "client,a,b\nhall,49,75\nyard,74,46\nlab,77,52\n",
    ',a,b\na,"1,200",2\nb,3,900\n',
    survey("-198").replace("-80", "-200"),
    survey("weak").replace("-80", "too far"),
    survey().replace("-80", "-3"),
    "client,ap,channel,rssi\na,n,1,-50\na,n,6,-52\na,s,1,-70\nb,s,1,-55\n",
    "tx,rx,snr,rssi\n0,0,40,-50\n1,1,41,-52\n0,1,9,-80\n",
    "9 1 5\n1 8 3\n2 0 7\n",
    "alpha,beta\nhall,study\nstudy,attic\n",
    "3 2\n1 2\n2 3\n",
    "Opfer,Störer\n1,0\n2,1\n",
    "0 1 2\n1 2 3\n2 3 4\n3 4 0\n4 0 1\n",
    "0 1 0\n1 2 1\n2 3 1\n3 1 0\n1 0 1\n",
    "0,1,1\n0,0,1\n0,0,0\n",
    "tx_x,tx_y,rx_x,rx_y\n0,0,0.01,0\n0.5,0,0.51,0\n",
    "55.5,90.5,95\n88,60,91\n99,93,58\n",
]


@pytest.mark.parametrize("text", QUESTIONS, ids=range(len(QUESTIONS)))
def test_each_flag_of_a_question_gives_a_reading_when_it_is_pasted(text):
    def found(content, **reading):
        return next(entries_in(content.encode(), "a.csv", ReadOptions(**reading))).found()

    with pytest.raises(InputError, match=r"\. Pass --") as refusal:
        found(text)
    assert len(with_answer(text, refusal.value, found)) == str(refusal.value).count(", or --") + 1


def test_a_band_or_a_channel_in_the_names_of_the_sources_counts():
    assert gains(survey(sources=["n 2.4GHz", "n 5GHz", "s 5GHz"])).defaults == {"channels": [0, 1, 1]}


def test_every_way_in_reads_a_survey_alike_and_keeps_its_notes(tmp_path, cli):
    text = table(
        [["client", "SNR north", "SNR south", "vendor"], *([c, 40 - j, 9 + j, "x"] for j, c in enumerate("abc"))], ","
    )
    (path := tmp_path / "site.csv").write_text(text)
    notes = list(lcg.plan(path).notes)
    assert ("gains in dB" in notes[0], notes[1:]) == (True, ["ignored 'vendor'"])
    assert list(lcg.plan(pandas.read_csv(path)).notes) == notes
    assert handled("plan", text.encode(), {"name": "site.csv"})[1]["notes"] == notes
    assert json.loads(cli("plan", path, "--json")[1])["notes"] == notes
    assert all(note in cli("inspect", path)[1] for note in notes)
    assert "SNR north, SNR south" in cli("plan", path)[1]
    result = lcg.solve(lcg.read(path, threshold=10))
    assert (result.notes[1], lcg.Result.from_dict(json.loads(result.to_json())).notes) == (notes[1], result.notes)


@pytest.mark.parametrize(
    "path", [p for p in sorted((ROOT / "examples").iterdir()) if p.suffix in BY_SUFFIX], ids=lambda p: p.name
)
def test_every_example_is_read_without_a_question(path, cli):
    assert cli("inspect", path)[0] == 0


def test_a_log_names_one_device_in_any_letter_case():
    found = gains("client,bssid,rssi\nHall,0A:0B:0C,-50\nhall,0a:0b:0d,-70\nyard,0a:0b:0c,-60\n")
    assert (found.labels, found.source_labels) == (("Hall", "yard"), ("0A:0B:0C", "0a:0b:0d"))


def test_receivers_that_count_from_1_keep_their_names_in_codes_proofs_and_faults():
    document = read("a.csv", "receiver,wants,knows\n1,3,2\n2,2,1\n3,1,\n4,3,1 2\n")
    result = lcg.solve(document, field=2)
    assert result.receiver_labels == lcg.region(document).receiver_labels == ("1", "2", "3", "4")
    code = lcg.code(document, result)
    assert "Receiver 3 decodes:\n  x(1) =" in str(code)
    assert code.decode("3", code.encode([b"a", b"b", b"c"]), {}) == {0: b"a"}
    assert "receiver 3 decodes message 1" in str(lcg.explain(document, result))
    assert not lcg.verify(document, result).unchecked
    fault = lcg.verify(document, {"precoders": [[[1, 0]], [[0, 1]], [[1, 0]]]}).fault
    assert fault.startswith("receiver 3 cannot decode message 1")


@pytest.mark.parametrize("text", ["(1|2,3),(2|1),(3|1,2)", "# Three\n(2 | 1)\n(1 | 2, 3)\n(3 \\mid 1, 2)\n"])
def test_side_information_may_be_written_as_in_papers(text):
    document = read("a.txt", text)
    needs, network = document.network.needs, document.network
    assert (network.arcs.tolist(), document.labels, document.side_information) == ([[2, 1]], ("1", "2", "3"), True)
    assert [network.receiver_name(receiver) for receiver in needs.receivers] == ["1", "2", "3"]


@pytest.mark.parametrize("reading", [{}, {"no_link": "*"}])
@pytest.mark.parametrize(
    "text", ["* 1 2\n1 * 3\n2 3 *\n", "*,0,1\n0,*,2\n1,2,*\n", "part,1,2,3\nA,*,1,2\nB,1,*,3\nC,2,3,*\n"]
)
def test_a_placement_delivery_array_has_a_message_for_each_number(text, reading):
    document = read("a.txt", text, **reading)
    assert document.labels == ("1:2", "1:3", "2:1", "2:3", "3:1", "3:2")
    assert document.network.to_dict(side_information=True)["receivers"][0] == {"wants": [0, 1], "knows": [2, 4]}
    delivery = np.eye(3, dtype=int)[[0, 1, 0, 2, 1, 2], None]
    assert lcg.verify(document, {"precoders": delivery.tolist()}).valid


def test_equal_numbers_of_a_delivery_array_cross_at_stars():
    with pytest.raises(InputError, match=r"two entries \d have stars"):
        read("a.txt", "* 1 1\n2 * 3\n2 3 *\n")


@pytest.mark.parametrize("text", ["p edge 3 2\nn 1 5\ne 1 2\ne 2 3\n", "3 2 10\n5 2\n1 1 3\n1 2\n"])
def test_the_weights_of_vertices_are_said_to_be_left_out(text):
    assert "left out the weights of the vertices" in " ".join(read("a.txt", text).notes)


def test_traffic_beside_an_array_of_gains_is_not_dropped_in_silence(tmp_path):
    np.savez(path := tmp_path / "site.npz", rssi=[[-48, -71], [-52, -66], [-70, -50]], traffic=[20, 5, 10])
    with pytest.raises(InputError, match=r"'traffic' is not read.*--variable rssi"):
        lcg.as_gains(path)
    assert lcg.as_gains(path, variable="rssi").decibels.shape == (3, 2)


def site(tmp_path, text, **reading):
    (tmp_path / "site.csv").write_text(text.replace(" / ", "\n"))
    return lcg.as_gains(tmp_path / "site.csv", **reading)


LEVEL_ROWS = "a,-50,-52 / b,-52,-50 / c,-51,-53"


@pytest.mark.parametrize(
    ("text", "channels"),
    [
        (f"client,AP1_5GHz,AP2_5GHz / {LEVEL_ROWS}", [0, 0]),
        (f"client,AP1_2_4G,AP2 5 GHz / {LEVEL_ROWS}", [0, 1]),
        (f"client,AP1 (ch 6),AP2 (ch06) / {LEVEL_ROWS}", [0, 0]),
        (f"client,AP1,AP2 / {LEVEL_ROWS} / Channel,36+,36 (80 MHz)", [0, 0]),
        (f"client,AP1,AP2 / {LEVEL_ROWS} / Frequency,2412,2.412 GHz", [0, 0]),
        (f"client,AP1,AP2 / {LEVEL_ROWS} / Channel,11,6", [11, 6]),
        ("client,AP,RSSI,band,channel / a,x,-50,2.4,1 / a,y,-60,6,1 / b,x,-70,2.4,1 / b,y,-50,6,1", [0, 1]),
    ],
)
def test_a_channel_is_its_number_however_it_is_spelt(tmp_path, text, channels):
    assert site(tmp_path, text).defaults["channels"] == channels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"client,AP1,AP2 / {LEVEL_ROWS} / Channel,auto,6", "'auto', which is no channel"),
        (f"client,AP1,AP2 / {LEVEL_ROWS} / Noise floor,-92,-95", "Noise floor"),
        ("Path loss (dB) / client,AP1,AP2 / a,95,120 / b,120,95 / c,97,118 / Tx power (dBm),23,0", "one power"),
    ],
)
def test_a_row_that_cannot_be_used_is_asked_about(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        site(tmp_path, text)


def test_a_title_gives_the_unit_of_the_traffic(tmp_path):
    found = site(tmp_path, "Traffic in kbit/s / client,AP1,AP2,traffic / a,-50,-80,500 / b,-80,-50,250 / c,-51,-70,0")
    assert found.defaults["traffic"] == [0.5, 0.25, 0]


@pytest.mark.parametrize(
    ("text", "carried"),
    [
        ("client,AP1,AP2,noise / a,-50,,-95 / b,,-50,-95 / c,-40,-60,-65", "open"),
        ("client,AP1,AP2 / a,-50,<-95 / b,<-95,-50 / c,-51,<-60", "no"),
    ],
)
def test_unheard_levels_prove_nothing_beside_a_noise_for_each_client_or_several_floors(tmp_path, text, carried):
    assert lcg.plan(site(tmp_path, text, noise_dbm=-94), mcs="802.11ax", traffic=[100, 100, 0]).carried == carried


def test_a_plan_is_not_scored_on_channels_that_have_merged(tmp_path):
    apart, merged = (f"client,AP1,AP2 / {LEVEL_ROWS} / Channel,{first},6" for first in (1, 6))
    plan = lcg.plan(site(tmp_path, apart, noise_dbm=-94), mcs="802.11ax")
    assert plan.channel == [1, 6]
    with pytest.raises(InputError, match="now share a channel"):
        lcg.score(site(tmp_path, merged), plan)
