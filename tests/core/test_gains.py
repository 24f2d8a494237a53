import numpy as np
import pytest
from scipy import sparse

import lcg
from formats.test_formats import read, table
from lcg_core.problem.propagation import path_loss_db
from lcg_formats.reading import as_gains

DECIBELS = np.array([[-60.0, -85, -110], [-120, -62, -88], [-95, -115, -58]])
STRONG = [[1, 0], [2, 1]]


@pytest.mark.parametrize(
    ("matrix", "cut"),
    [
        (DECIBELS, {"threshold": 10, "noise": -100}),
        (DECIBELS + 130, {"threshold": 40, "gains": "db"}),
        (10 ** (DECIBELS / 10), {"threshold": 10, "noise": -100}),
        (1j * 10 ** (DECIBELS / 20), {"threshold": -90}),
        (sparse.csr_array(DECIBELS * (DECIBELS > -100)), {"threshold": -90}),
        (DECIBELS, {"density": 5 / 9}),
    ],
)
def test_every_form_of_the_same_gains_gives_one_topology(matrix, cut):
    document = lcg.from_gains(matrix, **cut)
    assert document.network.arcs.tolist() == STRONG
    assert document.gains.decibels[0, 1] - document.gains.decibels[0, 0] == pytest.approx(-25)


def test_gains_in_a_file_keep_their_labels_and_say_how_they_were_taken():
    text = ";a;b;c\n" + table([[name, *row] for name, row in zip("abc", DECIBELS, strict=True)], ";").replace(".", ",")
    document = read("gains.csv", text, threshold=-90)
    assert (document.network.arcs.tolist(), document.labels) == (STRONG, ("a", "b", "c"))
    assert "gains in dB" in document.notes[0]


def test_positions_become_line_of_sight_gains():
    document = read("site.csv", "link,rx_x,rx_y,tx_x,tx_y\nnear,10,0,0,0\nfar,2000,0,110,0\n", threshold=20)
    assert document.gains.decibels[0] == pytest.approx(-path_loss_db(np.array([10, 100])))
    assert (document.network.arcs.tolist(), document.labels) == ([[1, 0]], ("near", "far"))
    assert "1 direct links are below" in document.notes[1]


@pytest.mark.parametrize(
    ("matrix", "cut", "cause"),
    [
        (DECIBELS, {}, "--density 0.3"),
        (DECIBELS, {"threshold": 1, "density": 0.5}, "not both"),
        (DECIBELS, {"threshold": 1, "gains": "linear"}, "cannot be negative"),
        ([[1, np.inf], [1, 1]], {"threshold": 1}, "a gain is infinite"),
        ([[0, 2], [1, 1]], {"threshold": 1}, "link 0 has no gain"),
    ],
)
def test_unusable_gains_are_refused(matrix, cut, cause):
    with pytest.raises(lcg.InputError, match=cause):
        lcg.from_gains(matrix, **cut)


def test_gains_are_read_without_a_rule(tmp_path):
    (path := tmp_path / "site.csv").write_text("tx_x,tx_y,rx_x,rx_y\n0,0,10,0\n110,0,120,0\n")
    assert (as_gains(path).noise_db, as_gains(path).positions[1].tolist()) == (-122, [[10, 0], [120, 0]])
    assert as_gains(10 ** (DECIBELS / 10), noise=-90).decibels == pytest.approx(DECIBELS)
    request = {"gains_db": [[-70, -75], [None, -72]], "noise_db": -120, "objective": "sum"}
    gains = as_gains(request, noise=-3)
    assert (gains.decibels[1].tolist(), gains.noise_db, gains.fields) == ([-np.inf, -72], -120, {"objective": "sum"})
    with pytest.raises(lcg.InputError, match="lcg plan"):
        lcg.solve(request)
