"""Files from people who measure networks. Each is read as it was meant, or refused with its cause."""

import re
import shlex
from string import ascii_uppercase

import networkx as nx
import numpy as np
import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from formats.test_formats import ARCS, LABELS, TOPOLOGY, read, table
from formats.test_saved_files import BOTH_WAYS, COEFFICIENTS, DECIBELS, GAPS, RULE, frame, npy
from lcg.cli import app
from lcg_core.errors import InputError
from lcg_formats.reading import ReadOptions, entries_in

INSPECT = typer.main.get_command(app).commands["inspect"]
CLIENTS, SOURCES = ["desk", "hall", "yard", "lab", "roof"], ["AP1", "AP2", "AP3"]
LEVELS = np.array([[-48, -71, -80], [-52, -66, np.nan], [-70, -50, -77], [np.nan, -73, -55], [-83, -69, -61]])


def gains(content, name="a.csv", **reading):
    (entry,) = entries_in(content.encode() if isinstance(content, str) else content, name, ReadOptions(**reading))
    return entry.gains()


def answers(error):
    """Return the options of each flag that a question offers, as the command line parses it when it is pasted."""
    _, _, offered = str(error).rpartition(". Pass ")
    for answer in re.split(", or (?=--)", offered):
        pasted = shlex.split(re.match(r"--[\w-]+(?:[ =](?!if )(?:'[^']*'|\"'\"|[^\s'])+)?", answer)[0])
        parsed = INSPECT.make_context("inspect", ["a.csv", *pasted]).params
        yield {key: value for key, value in parsed.items() if key != "files" and value is not None}


def with_answer(content, error, read=gains, **reading):
    """Read the content with each answer to a question, and then with the first answer to any other that follows."""
    readings = []
    for options in answers(error):
        asked, options = [str(error)], reading | options
        while True:
            try:
                readings.append(read(content, **options))
                break
            except InputError as again:
                if str(again) in asked or ". Pass " not in str(again):
                    raise
                asked.append(str(again))
                options |= next(answers(again))
    return readings


def spelt(values, unheard):
    return [[unheard if np.isnan(value) else f"{value:g}" for value in row] for row in values]


def holds(found, values):
    return found.decibels.shape == values.shape and np.allclose(found.decibels, np.nan_to_num(values, nan=-np.inf))


def survey(unheard="", before=(), after=(), sources=SOURCES, delimiter=","):
    """`before` and `after` are further columns, each as its name and its cells."""
    columns = [("client", CLIENTS), *before, *zip(sources, np.transpose(spelt(LEVELS, unheard)), strict=True), *after]
    return table(np.transpose([[name, *cells] for name, cells in columns]), delimiter)


@pytest.mark.parametrize("code", ["100", "127", "255", "999", "-999", "-200", "ND", "n/a", "no signal", "<-110", "0"])
def test_a_well_known_code_is_no_link_in_a_matrix_a_survey_and_a_log(code):
    log = [(f"tx{u}", f"rx{v}", cell) for v, row in enumerate(spelt(GAPS, code)) for u, cell in enumerate(row)]
    assert holds(square := gains(table(spelt(GAPS, code), ",")), GAPS)
    assert holds(gains(survey(code)), LEVELS)
    assert holds(gains("tx,rx,rssi\n" + table(log, ",")), GAPS)
    assert code == "n/a" or re.search("no link|under the floor", " ".join(square.notes))
    assert square.has_blanks


@pytest.mark.parametrize("code", ["-1", "999"])
def test_a_code_among_losses_is_no_link(code):
    assert holds(gains(table(spelt(-GAPS, code), ","), gains="loss"), GAPS)


@pytest.mark.parametrize("code", ["77", "31337", "weak", "blocked"])
@pytest.mark.parametrize("layout", [lambda code: table(spelt(GAPS, code), ","), survey], ids=["matrix", "survey"])
def test_any_other_is_refused_by_name_and_the_flag_in_the_message_reads_it(layout, code):
    with pytest.raises(InputError, match=code) as refusal:
        gains(layout(code))
    assert holds(with_answer(layout(code), refusal.value)[0], LEVELS if layout is survey else GAPS)


def test_a_first_link_that_hears_nobody_is_no_title():
    alone = GAPS.copy()
    alone[0, 1:] = alone[1:, 0] = np.nan
    assert holds(gains(table(spelt(alone, "none heard"), ","), no_link="none heard"), alone)


PLACES = [("x", [3.5, -41, -62.5, 7, -55]), ("y", [-44, -60, -48, -71.5, -90]), ("floor", [0, 1, 1, 2, -1])]
TIMES = [("time", [f"2024-03-0{day} 10:00" for day in range(1, 6)]), ("timestamp", range(1371713733, 1371713738))]


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize(("before", "after"), [((), ()), (PLACES, ()), ((), PLACES + TIMES), (TIMES, PLACES)])
def test_a_survey_is_read_among_other_columns(before, after, delimiter):
    found = gains(survey("100", before, after, delimiter=delimiter))
    assert (holds(found, LEVELS), found.labels, found.source_labels) == (True, tuple(CLIENTS), tuple(SOURCES))


def test_a_survey_may_be_bare_or_turned_and_may_hold_the_traffic():
    assert holds(gains(table(spelt(LEVELS, "NaN"), " "), "a.txt"), LEVELS)
    turned = [["AP/client", *CLIENTS], *([name, *row] for name, row in zip(SOURCES, spelt(LEVELS.T, ""), strict=True))]
    assert holds(gains(table(turned, ",")), LEVELS)
    assert gains(survey(after=[("traffic", [5, 2, 10, 25, 2])])).defaults["traffic"] == [5, 2, 10, 25, 2]


@pytest.mark.parametrize(
    "names", [["North", "East", "South", "West", "Mast"], list(ascii_uppercase[:9]), list(ascii_uppercase)]
)
def test_sites_may_have_the_names_of_coordinates(names):
    values = -np.random.default_rng(0).integers(70, 99, (len(names),) * 2) + 30 * np.eye(len(names))
    assert holds(gains(frame(values, names).to_csv()), values)
    assert holds(gains(frame(values, names).to_csv(index=False)), values)


def test_a_square_survey_in_another_order_gets_a_warning_whose_flag_mends_it():
    text = table(np.roll(DECIBELS, 1, axis=0), ",")
    assert "--serving strongest" in " ".join(gains(text).notes)
    assert gains(text, serving="strongest").association().tolist() == [4, 0, 1, 2, 3]
    assert "--serving" not in " ".join(gains(table(DECIBELS, ",")).notes)


def test_access_points_that_hear_each_other_have_a_blank_diagonal():
    assert read("a.csv", frame(np.where(np.eye(5), np.nan, DECIBELS)).to_csv(), **RULE).network.arcs.tolist() == ARCS


def test_a_fitting_matrix_has_a_star_for_what_a_receiver_holds():
    assert (
        read("a.txt", table(np.where(np.eye(5), "1", np.where(TOPOLOGY, "0", "*")), " ")).network.arcs.tolist() == ARCS
    )


def test_a_ray_tracers_paths_are_one_network_or_a_question():
    shares = np.array([0.9, 0.09, 0.009, 0.001])
    paths = npy((COEFFICIENTS[..., None] * np.sqrt(shares)).reshape(1, 5, 1, 5, 1, 4, 1))
    with pytest.raises(InputError, match="--stack paths"):
        gains(paths, "a.npy")
    assert holds(gains(paths, "a.npy", stack="paths"), DECIBELS)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(5, 12), st.integers(0, 10**6))
def test_a_metis_graph_is_known_under_any_name(size, seed):
    graph = nx.gnm_random_graph(size, size + 2, seed)
    text = f"{size} {size + 2}\n" + table([[v + 1 for v in graph[u]] for u in graph], " ")
    assert read("a.txt", text).network.arcs.tolist() == sorted(map(list, graph.to_directed().edges))


def test_an_emulators_events_are_no_edge_list():
    events = "".join(f"0.0 nem:{u} pathloss nem:{u % 3 + 1},90 nem:{(u + 1) % 3 + 1},95\n" for u in (1, 2, 3))
    with pytest.raises(InputError, match="does not know the layout"):
        read("scenario.eel", events)


def test_a_count_of_the_lines_is_no_count_of_the_messages():
    found = read("a.txt", f"{len(BOTH_WAYS)}\n" + table(BOTH_WAYS, " "))
    assert (found.network.messages, found.network.arcs.tolist()) == (5, BOTH_WAYS)


def test_ids_far_apart_are_names():
    found = read("a.edges", "101 102\n102 205\n205 101\n")
    assert (found.labels, found.network.arcs.tolist()) == (("101", "102", "205"), [[0, 1], [1, 2], [2, 0]])


def test_a_short_row_is_blamed_and_labels_that_differ_are_told():
    with pytest.raises(InputError, match="line 2"):
        gains("-50,-70,-80\n-71,-52\n-81,-72,-53\n")
    assert "'D', 'C'" in " ".join(gains(",A,B,C\nA,-50,-70,-80\nB,-71,-52,-75\nD,-81,-72,-53\n").notes)


def test_a_nested_graph_has_its_own_edge_default():
    text = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="directed">
        <node id="a"><graph edgedefault="undirected"><node id="b"/><node id="c"/><edge source="b" target="c"/></graph>
        </node><edge source="a" target="b"/></graph></graphml>"""
    assert read("a.graphml", text).network.arcs.tolist() == [[0, 1], [1, 2], [2, 1]]


def test_a_pajek_matrix_has_a_row_for_each_vertex():
    head, rows = "*Vertices 5\n" + table(enumerate(LABELS, 1), " ") + "*Matrix\n", TOPOLOGY.T - np.eye(5, dtype=int)
    assert read("a.net", head + table(rows, " ")).network.arcs.tolist() == ARCS
    with pytest.raises(InputError, match="a row for each of the 5"):
        read("a.net", head + table(rows[:4], " "))


def test_the_transmit_power_moves_the_noise_of_path_gains_and_not_of_received_levels():
    budget = {"noise_dbm": -94, "power_dbm": 20}
    assert gains("RSSI (dBm)\n" + survey(), **budget).noise_db == gains(survey(), gains="dbm", **budget).noise_db == -94
    assert gains(survey(), gains="db", **budget).noise_db == -114
    with pytest.raises(InputError, match=r"--gains dbm.*--gains db"):
        gains(survey(), **budget)


def test_what_a_spreadsheet_adds_is_no_client():
    header, *rows = frame(DECIBELS).to_csv().splitlines()
    assert holds(gains("\n".join([header, ",-,-,-,-,-", *rows])), DECIBELS)
    assert holds(gains(re.sub(r"-(\d+)", r"\1-", survey())), LEVELS)
    assert holds(gains(survey() + "Total,-253,-329,-273\n"), LEVELS)


@pytest.mark.parametrize(
    ("name", "scale"), [("Traffic (kbit/s)", 1e-3), ("traffic_kbps", 1e-3), ("Demand (Mb/s)", 1), ("load [Gbps]", 1e3)]
)
def test_traffic_is_turned_into_megabits(name, scale):
    assert gains(survey(after=[(name, [500] * 5)])).defaults["traffic"] == [500 * scale] * 5
    with pytest.raises(InputError, match="bits a second"):
        gains(survey(after=[("Traffic (MB/s)", [500] * 5)]))


def test_each_clients_noise_is_folded_into_its_row_and_a_stated_floor_with_it():
    noise = np.array([-95, -85, -94, -90, -95])
    found = gains(survey("<-88", after=[("Noise floor", noise)]), noise_dbm=-70)
    assert holds(found, LEVELS - noise[:, None] + found.noise_db)
    assert found.defaults["unheard_db"] - found.noise_db == -88 + 90


def test_a_blank_name_or_traffic_costs_the_others_nothing():
    found = gains(survey(after=[("traffic", [5, "", 10, 25, 2])]).replace("yard", ""))
    assert (found.labels, found.defaults) == (("desk", "hall", "line 4", "lab", "roof"), {"traffic": [5, 0, 10, 25, 2]})


def test_each_band_of_a_source_is_a_radio_and_only_those_on_one_channel_conflict():
    text = "client,ap,band,rssi\na,n,2.4,-50\na,n,5,-60\na,s,5,-70\nb,s,5,-55\nb,n,2.4,-65\n"
    found = gains(text)
    assert (found.source_labels, found.defaults) == (("n on 2.4", "n on 5", "s"), {"channels": [0, 1, 1]})
    assert not read("a.csv", text, threshold=-90).network.arcs.size


def test_only_a_level_that_went_unheard_is_a_blank():
    assert gains(survey()).has_blanks
    assert not gains(survey("-Inf")).has_blanks
    assert not gains(table(np.nan_to_num(10 ** (GAPS / 10)), ",")).has_blanks


@pytest.mark.parametrize(
    ("row", "first"), [('"1,200",0.5', 1200), ('"1,200","0,5"', 1.2), ('"1.200","0,5"', 1200), ("1.200,2", 1.2)]
)
def test_the_other_numbers_tell_what_a_comma_or_a_point_means(row, first):
    assert gains(f",a,b\na,{row}\nb,1,900\n", gains="linear").decibels[0, 0] == pytest.approx(10 * np.log10(first))


def test_a_log_by_bssid_is_a_survey():
    rows = [(k, CLIENTS[j], SOURCES[i], LEVELS[j, i]) for k, (j, i) in enumerate(np.argwhere(~np.isnan(LEVELS)))]
    assert holds(gains("time,client,bssid,rssi\n" + table(rows, ",")), LEVELS[np.argsort(CLIENTS)])


def test_a_lost_decimal_point_is_refused_and_a_diagonal_of_zeros_is_told():
    with pytest.raises(InputError, match="-677 cannot be a measurement"):
        gains(survey().replace("-66", "-677"))
    assert "--no-link 0" in " ".join(gains(table(DECIBELS * (1 - np.eye(5)), ",")).notes)
    with pytest.raises(InputError, match="needs a survey of the clients"):
        gains(frame(np.where(np.eye(5), np.nan, DECIBELS)).to_csv())


def test_channel_coefficients_need_a_transmit_power_and_their_last_axis_is_told():
    paths = npy(COEFFICIENTS[..., None].repeat(3, axis=2))
    with pytest.raises(InputError, match="--power-dbm"):
        gains(paths, "a.npy", stack="paths", noise_dbm=-94)
    assert gains(paths, "a.npy", stack="paths", gains="db", noise_dbm=-94, power_dbm=17).noise_db == -111
    assert "--stack paths" in " ".join(next(iter(entries_in(paths, "a.npy", ReadOptions()))).gains().notes)
