"""This is what the words in a column's, an array's or a device's name tell about it."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

SOURCE, DESTINATION = 0, 1


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Each row has words for a source and words for a destination. An earlier row wins: `victim_tx` is a victim.
ROLE_WORDS = (
    (
        vocabulary("interferer interferers interfering aggressor jammer disturber offender hears heard"),
        vocabulary("victim interfered affected disturbed interferes disturbs listener hearer"),
    ),
    (
        vocabulary("tx transmitter transmitters transmitting transmit sender senders sending snd emitter talker"),
        vocabulary("rx receiver receivers receiving receive recv rcv recipient"),
    ),
    (
        vocabulary("source sources src from origin tail start"),
        vocabulary("destination destinations dest dst target targets tgt to sink head end"),
    ),
)
ROLE_LETTERS = (("u", "v"), ("s", "d"), ("t", "r"), ("s", "t"), ("node1", "node2"), ("node_1", "node_2"))
# These stand for a role only in front of a link's number or name, as in `T1` and `R1`.
DEVICE_WORDS = (vocabulary("t s bs ap enb gnb"), vocabulary("r d ue sta ms user client"))
# These name the two sides of a survey. They give no role elsewhere, as a link may well be called `AP1`.
SURVEY_WORDS = (
    vocabulary("ap aps wap bss bs enb gnb pci beacon gateway anchor router access"),
    vocabulary("client clients sta station stations ue user users phone tag desk point location spot sample"),
)
LEVEL_WORDS = vocabulary(
    "rssi rss rsrp rscp snr inr db dbm dbw mw gain gains power pwr prx level signal strength loss pathloss pl "
    "attenuation amplitude magnitude"
)
QUANTITY_WORDS = LEVEL_WORDS | vocabulary(
    "count time timestamp date datetime channel ch freq frequency seq packets pdr lqi length distance dist rate port "
    "antenna weight cost noise height alt altitude type"
)
TRAFFIC_WORDS = vocabulary("traffic demand load kbps mbps gbps kbit mbit gbit")
ID_WORDS = vocabulary("id idx index no nr num number key name label")
NODE_WORDS = vocabulary("node vertex cell site link message user station device mote mac addr address")
ORDER_WORDS = vocabulary("first second left right one two other neighbor neighbour neighbors neighbours conflicts with")
AXES = {
    **dict.fromkeys(["x", "east", "easting"], "x"),
    **dict.fromkeys(["y", "north", "northing"], "y"),
    **dict.fromkeys(["z", "h", "height"], "z"),
    **dict.fromkeys(["lat", "latitude"], "latitude"),
    **dict.fromkeys(["lon", "lng", "long", "longitude"], "longitude"),
}
METRES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **{"cm": 0.01, "mm": 0.001},
}
COORDINATE_WORDS = vocabulary("pos position coord coordinate loc location in deg degree degrees gps utm antenna ant")

WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
JOINED = re.compile(r"(tx|rx|src|dst|rssi)(.+)|(.+?)(tx|rx|dbm)|([xyz])(k?m)|(.{2,}?)(node|id|idx|name|label)")
MOST_LISTED = 8  # A message lists this many names, so that it fits a line or two.
MOST_NAME_CHARACTERS = 200  # A longer text is prose, whose start tells enough.


class Coordinate(NamedTuple):
    """This is a column of positions. `metres` is the length of its unit, if its name has one."""

    role: int | None
    axis: str
    metres: float | None


def words(name: str) -> list[str]:
    """Split a name such as `TxNodeID`, `rx_x (km)` or `srcid` into words in lower case."""
    found = []
    for word in WORD.findall(name[:MOST_NAME_CHARACTERS].replace("dB", " db")):
        joined = JOINED.fullmatch(word := word.lower())
        found += [part for part in joined.groups() if part] if joined else [word]
    return found


def role_in(parts: Iterable[str]) -> int | None:
    """Return SOURCE or DESTINATION if the words name one of them and not both. `heard by` turns `heard` round."""
    said = set(parts)
    for row in ROLE_WORDS:
        if roles := [role for role in (SOURCE, DESTINATION) if said & row[role]]:
            return None if len(roles) > 1 else roles[0] ^ ("by" in said and row is ROLE_WORDS[0])
    return None


def survey_role(name: str) -> int | None:
    """Return the role of a name such as `access point`, `BSSID` or `client 3`."""
    said = set(words(name))
    return next((role for role in (SOURCE, DESTINATION) if said & SURVEY_WORDS[role]), role_in(said))


def column_role(name: str, role_of: Callable[[str], int | None] = lambda name: role_in(words(name))) -> int | None:
    """Return the role of a column that names messages or devices. A column such as `tx_power` has none."""
    parts = words(name)
    if any(part in QUANTITY_WORDS or part in AXES or part.isdecimal() for part in parts):
        return None
    return role_of(name)


def column_roles(names: Sequence[str]) -> list[int | None]:
    """Return the role of each column. Names such as `u` and `v` have one only beside each other."""
    said = set(map(str.lower, names))
    letters = next(({a: SOURCE, b: DESTINATION} for a, b in ROLE_LETTERS if {a, b} <= said), {})
    roles = [letters.get(name.lower(), column_role(name)) for name in names]
    if SOURCE in roles and DESTINATION in roles:
        return roles
    surveyed = [column_role(name, survey_role) for name in names]
    return surveyed if SOURCE in surveyed and DESTINATION in surveyed else roles


def coordinate(name: str) -> Coordinate | None:
    """Read a name such as `tx_x`, `RxLat` or `y (km)`. A word that is not known could be a unit, so it gives None."""
    parts = words(name)
    axes, units = {AXES[part] for part in parts if part in AXES}, [METRES[part] for part in parts if part in METRES]
    known = all(
        part in AXES or part in METRES or part in COORDINATE_WORDS or role_in([part]) is not None for part in parts
    )
    return Coordinate(role_in(parts), axes.pop(), units[0] if units else None) if known and len(axes) == 1 else None


def device(label: str) -> tuple[int, str] | None:
    """Split a label such as `tx3` or `north_rx` into the device's role and the name of its link."""
    parts = words(label)
    for i, part in enumerate(parts if len(parts) > 1 else ()):
        role = role_in([part])
        if role is None and i == 0:
            role = next((role for role, known in enumerate(DEVICE_WORDS) if part in known), None)
        if role is not None:
            return role, "_".join(parts[:i] + parts[i + 1 :])
    return None


def series(label: str) -> str:
    """Reduce the labels of one series, such as `AP1` and `AP20`, to the same text."""
    if any(map(str.isdecimal, label)):
        return re.sub(r"\d+", "0", label)
    return "word" if len(label) > 1 else "A" if label.isupper() else "a"


def natural(label: str) -> list[tuple[int, str]]:
    """Give the key that sorts `cell2` before `cell10`."""
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", label)]


def as_labels(names: Sequence[str] | None) -> tuple[str, ...] | None:
    """Return the names as labels, unless they count from 0 and so say nothing that the messages' numbers do not."""
    return tuple(names) if names and list(names) != list(map(str, range(len(names)))) else None


def listed(names: Iterable[str], quote: bool = True) -> str:
    """Join the first few names for a message."""
    first = [f"{name!r:.40}" if quote else name for name in islice(names, MOST_LISTED + 1)]
    return ", ".join(first[:MOST_LISTED] + ["…"] * (len(first) > MOST_LISTED))
