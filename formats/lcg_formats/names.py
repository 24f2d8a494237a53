"""This is the one table of names, with what whole names of columns and the labels of devices tell by it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

SOURCE, DESTINATION = 0, 1

# Letter case, accents and the marks between words do not count: `firstseen` is `First Seen` and `first_seen` too.
NAMES = {
    # These name the two ends of a pair, or the two sides of a survey.
    "source": """tx transmitter sender snd emitter talker source src from origin tail start transmitting sending
        interferer interfering interferingtx aggressor jammer disturber offender hears heard emetteur""",
    "receiver": """rx receiver recv rcv recipient destination dest dst target tgt to sink head end receiving victim
        victimtx interfered affected disturbed interferes interfereswith disturbs listener hearer heardby empfanger""",
    "access point": """ap accesspoint wap bssid bss bs basestation bts enb enodeb gnb gnodeb pci physicalcell physcell
        psc cell cid eci nci ecgi cgi sector beacon gateway gw anchor router hotspot tower trp""",
    "client": """client sta station ue user phone tag desk point location loc spot sample place position room
        terminal laptop handset subscriber customer imsi imei deveui enddevice host hostname rp waypoint seat zone
        area scan fingerprint ort raum messpunkt lieu piece punto ubicacion""",
    "network": "ssid essid network wlan",
    "address": "mac macaddress macaddr addr address netid",
    "name": "id idx index no nr num number key name label unnamed0 row link pair edge arc node device site sensor mote",
    "floor": "floor storey story building etage stockwerk",
    # These are measured.
    "level": """rssi rss rscp rxlev rxlevel rxpower rxpwr prx receivedpower receivepower receivedlevel receivedsignal
        receivedsignalstrength rxsignal level signal signalstrength signallevel strength power pwr gain pathgain
        channelgain loss pathloss couplingloss pl attenuation amplitude magnitude pegel signalstarke niveau senal""",
    "rsrp": "rsrp ssrsrp ssbrsrp csirsrp nrsrp servingrsrp referencesignalreceivedpower",
    "snr": "snr inr signaltonoise signaltonoiseratio cnr",
    "quality": "quality qual signalquality linkquality bars rsrq ssrsrq sinr sssinr rssnr sir cqi ecno ecio lqi asu",
    "noise": "noise noisefloor noiselevel noisepower nf n0 backgroundnoise ambientnoise rauschen bruit ruido",
    # These are terms of a plan. A "rate" may be what a client asks for, or what it was measured to get.
    "traffic": """traffic demand trafficdemand trafficload offeredload offeredtraffic offeredrate requiredrate
        requestedrate targetrate requiredthroughput targetthroughput requiredbitrate requiredbandwidth demandedrate
        requiredtraffic requireddatarate bedarf trafic trafico""",
    "rate": "rate load throughput datarate bitrate goodput usage download downlink dl capacity bandwidth need",
    "channel": """channel ch chan chn frequency freq carrier
        carrierfrequency arfcn earfcn nrarfcn uarfcn kanal canal frequenz""",
    "band": "band frequencyband freqband radioband",
    "serving": """serving server servedby associated association assoc associatedto associatedwith connected
        connectedto attached attachedto assigned assignedto isserving isconnected registered""",
    "power": "txpower txpwr transmitpower ptx eirp",
    # These stand in a table of receivers, or beside a pair.
    "wants": "wants want wanted requests request requested needs desires",
    "knows": "knows know known has holds cache cached caches sideinformation sideinfo",
    "conflict": "conflict linked adjacent present exists active",
    "weight": "weight value w",
    "kind": "type role kind",
    "instance": "drop graph topology scenario instance snapshot layout realization realisation",
    # These change no answer.
    "time": "time timestamp ts date datetime epoch firstseen lastseen firsttime lasttime seen elapsed zeit datum",
    "summary": """total grandtotal sum average avg mean median min minimum max maximum best worst strongest second std
        stdev stddev sd variance bestserver bestap strongestap""",
    "other": """note comment remark description info status count seq sequence packet pdr per packetloss retries txcount
        rxcount length distance dist cost port antenna alt altitude elevation accuracy hdop satellites speed heading
        bearing direction orientation temp temperature humidity pressure battery voltage vendor manufacturer manuf
        oui model os security encryption auth authmode authentication cipher privacy capabilities wps mode phy phymode
        phyname phytype standard technology tech networktech networkmode networktype nettype radiotype operator plmn mcc
        mnc lac tac ta ip ipaddress linkspeed linkrate phyrate txrate rxrate maxrate maxspeed dlbitrate mcs nss width
        channelwidth dutycycle cellload channelload channelutilization channelutilisation utilization utilisation
        latency ping rtt jitter delay duration sf spreadingfactor beaconinterval surveyor rcois mfgrid spaceid airtime
        ulbitrate samples scans readings datasource usec tsusec packetlen fcnt snrmargin
        negotiatedrate negotiatedspeed maxthroughput connectionspeed relativeposition
        userid phoneid state event""",
}
ROLES = {name: role for role, names in NAMES.items() for name in names.split()}
ENDS = {"source": SOURCE, "receiver": DESTINATION}
SIDES = ENDS | {"access point": SOURCE, "client": DESTINATION}
LETTER_PAIRS = (("u", "v"), ("s", "d"), ("t", "r"), ("s", "t"), ("node1", "node2"))  # These name a pair only together.


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A name keeps its role beside these words, as in `Tx node ID` and `mean RSSI`. They are dropped in this order.
QUALIFIERS = (
    vocabulary("id idx index no nr num number name label identity identifier key value in of the"),
    vocabulary("mac address addr measured measurement survey test reference ref current gps wifi lte lora dl downlink"),
    vocabulary("node link device vertex mean avg average median down downstream download primary center centre"),
    vocabulary("ap access point cell bssid pci bs site gateway source client ue user sta"),
)
NODE_WORDS = vocabulary("first second left right one two other vertex message neighbor neighbour conflicts with")
# A source's name does not have these words, though they give no role.
DOUBTFUL = vocabulary("interference threshold sensitivity margin offset background ambient temp temperature mag acc")
UPLINK = vocabulary("ul up uplink upload upstream")
STATISTICS = vocabulary("min max minimum maximum std stdev stddev sd variance best strongest peak")

AXES = {"x": "x", "east": "x", "easting": "x", "y": "y", "north": "y", "northing": "y", "z": "z", "height": "z"}
AXES |= {"h": "z", "lat": "latitude", "latitude": "latitude"}
AXES |= dict.fromkeys(["lon", "lng", "long", "longitude"], "longitude")
COORDINATE_WORDS = vocabulary("pos position coord coordinate loc location in gps utm antenna ant current map")
METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
SHORT = {"feet": "ft", "mile": "mi", "metre": "m", "meter": "m", "kilometre": "km", "kilometer": "km"}
MEGABITS = {"bps": 1e-6, "kbps": 1e-3, "mbps": 1.0, "gbps": 1e3}
MEGAHERTZ = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
LEVEL_UNITS = vocabulary("db dbm dbw mw")
OTHER_UNITS = vocabulary("deg degree degrees celsius ms sec seconds hpa kmh px utc")
UNITS = {*METRES, *MEGABITS, *MEGAHERTZ, *LEVEL_UNITS, *OTHER_UNITS, "percent", "bytes"}
# With these units, a name or a role has another role.
BY_UNIT: dict[tuple[str, str | None], str] = {("level", "percent"): "quality"}
BY_UNIT |= {(name, unit): "traffic" for name in ("load", "target", "need") for unit in MEGABITS}
BY_UNIT |= {(name, unit): "rate" for name in ("speed", "receiver", "summary") for unit in MEGABITS}
BY_UNIT |= dict.fromkeys([("rate", "percent"), ("noise", "percent"), ("bandwidth", "mhz")], "other")
SPELLINGS = (
    (re.compile(r"(?<![a-zA-Z])[kKMG]?B(?:/s|ps)|(?i:[kmg]?bytes?(?:/s)?)|[(\[][kKMG]B[)\]]"), " bytes "),
    (re.compile(r"(?<![a-z])([kmg]?)b(?:its?(?:[/_ ]?s(?:ec)?)?|/s|ps)(?![a-z])", re.IGNORECASE), r" \1bps "),
    (re.compile(r"(?:dB|DB)([mMW]?)(?![a-z])"), r" db\1 "),
    (re.compile(r"%|(?i:pct)"), " percent "),
    (re.compile(r"°[CF]?"), " deg "),
)
ONE_WORD = re.compile(r"[kMG]?Hz|\bmW\b|\bdb[MW]|\b[KMG]bps|Wi-?Fi|[eg]N(?:ode)?B|[A-Z]{2,}s\b")
WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
JOINED = re.compile(
    r"(tx|rx|src|dst|rssi)(.+)|(.+?)(tx|rx|dbm)|([xyz])(k?m)|(.{2,}?)(?<!ss)(node|id|idx|name|label|mac)"
)
MOST_NAME_CHARACTERS = 200  # A longer text is prose, whose start tells enough.
# These stand for an end only in front of a link's number or name, as in `T1` and `R1`.
DEVICE_WORDS = (vocabulary("t s bs ap enb gnb"), vocabulary("r d ue sta ms user client"))
ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){2,}[0-9a-f]{2}", re.IGNORECASE)
LETTERS: dict[object, str] = {"row": "r", "rows": "r", "column": "c", "columns": "c", SOURCE: "S", DESTINATION: "D"}
MOST_CORNER_WORDS = 4  # A longer corner is prose, in which the rows need not come first.


class Coordinate(NamedTuple):
    """`end` is SOURCE or DESTINATION if the name has one. `metres` is the length of its unit, if it has one."""

    end: int | None
    axis: str
    metres: float | None


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """Split a name such as `TxNodeID`, `rx_x (km)` or `Demand (Mbit/s)` into words in lower case."""
    name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name[:MOST_NAME_CHARACTERS]))
    for pattern, spelling in SPELLINGS:
        name = pattern.sub(spelling, name)
    name = ONE_WORD.sub(lambda match: f" {match[0].lower().replace('-', '')} ", name)
    found: list[str] = []
    for word in map(str.lower, WORD.findall(name)):
        joined = JOINED.fullmatch(word)
        found += filter(None, joined.groups()) if joined else [SHORT.get(word.removesuffix("s"), word)]
    return tuple(found)


def unit_of(name: str) -> str | None:
    return next((word for word in reversed(words(name)) if word in UNITS), None)


def role_of(name: str) -> str | None:
    """Return the role of a whole name, or None if the table does not have it."""
    if coordinate(name):
        return "coordinate"
    said, unit = words(name), unit_of(name)
    bare = [word for word in said if word != unit]
    if not bare:
        return "level" if unit in LEVEL_UNITS else "rate" if unit in MEGABITS else None
    if role := _look_up(bare):
        return BY_UNIT.get((" ".join(bare), unit)) or BY_UNIT.get((role, unit), role)
    if _look_up([word for word in bare if word not in UPLINK]) in ("traffic", "rate") or {*bare, "ul"} <= UPLINK:
        return "uplink"
    is_statistic = _look_up([word for word in bare if word not in STATISTICS]) in ("level", "rsrp", "snr", "noise")
    return "summary" if is_statistic else None


def _look_up(said: list[str]) -> str | None:
    for dropped in (frozenset[str](), *QUALIFIERS):
        said = [word for word in said if word not in dropped]
        if role := ROLES.get(key := "".join(said)) or ROLES.get(key.removesuffix("s") if len(key) > 2 else ""):
            return role
    return None


def roles_in(text: str) -> set[str]:
    """Return the roles of a text's single words. They give no column a role, but tell a unit or raise a doubt."""
    return {ROLES[word] for word in words(text) if word in ROLES}


def end_in(said: Iterable[str], ends: dict[str, int] = ENDS) -> int | None:
    """Return SOURCE or DESTINATION if some words name one of them and not both."""
    found = {ends.get(ROLES.get(word) or ROLES.get(word.removesuffix("s"), "")) for word in said} - {None}
    return found.pop() if len(found) == 1 else None


def coordinate(name: str) -> Coordinate | None:
    """Read a name such as `tx_x`, `RxLat` or `y (km)`. A word that is not known could be a unit, so it gives None."""
    said = [word for word in words(name) if word not in COORDINATE_WORDS and word not in OTHER_UNITS]
    axes, units = [AXES[word] for word in said if word in AXES], [METRES[word] for word in said if word in METRES]
    ends = [end for word in said if (end := end_in([word], SIDES)) is not None]
    if len(axes) != 1 or len(ends) > 1 or len(said) > len(axes + ends + units):
        return None
    if {"north", "east"} & set(said) and not units and end_in(said) is None:  # Sources have such names.
        return None
    return Coordinate(ends[0] if ends else None, axes[0], units[0] if units else None)


def device(label: str) -> tuple[int, str] | None:
    """Split a label such as `tx3` or `north_rx` into the device's end and the name of its link."""
    parts = words(label)
    for i, part in enumerate(parts if len(parts) > 1 else ()):
        end = end_in([part])
        if end is None and i == 0:
            end = next((end for end in (SOURCE, DESTINATION) if part in DEVICE_WORDS[end]), None)
        if end is not None:
            return end, "_".join(parts[:i] + parts[i + 1 :])
    return None


def link_name(label: str) -> str:
    """Reduce `rx 3`, `Tx3`, `RSSI 3` and R's `X3` to `3`."""
    found = device(label := re.sub(r"(?i)\W*(rssi|rsrp|dbm)[\W_]*", " ", label).strip() or label)
    return found[1] if found else "_".join(words(re.sub(r"^X(?=\d)", "", label))) or label


def side_of(labels: Sequence[str], ends: dict[str, int] = SIDES) -> int | None:
    """Return SOURCE if every label is like `tx1` or `AP north`, and DESTINATION if every one is like `client 3`."""
    found = {end_in(words(label), ends) for label in labels}
    return found.pop() if len(found) == 1 else None


def series(label: str) -> str:
    """Reduce the labels of one series, such as `AP1` and `AP20`, to the same text."""
    if ADDRESS.search(label):
        return "0:0"
    if any(map(str.isdecimal, label)):
        return re.sub(r"\d+", "0", label)
    return "word" if len(label) > 1 else "A" if label.isupper() else "a"


def natural(label: str) -> list[tuple[int, str]]:
    """Give the key that sorts `cell2` before `cell10`."""
    return [(len(part) if part.isdecimal() else 0, part) for part in re.split(r"(\d+)", label)]


def as_labels(names: Sequence[str] | None) -> tuple[str, ...] | None:
    """Return the names as labels, unless they count from 0 and so say nothing that the messages' numbers do not."""
    return tuple(names) if names and list(names) != list(map(str, range(len(names)))) else None


def row_side(rows: Sequence[str], columns: Sequence[str], corner: str, title: str, is_survey: bool) -> int | None:
    """Find what a matrix's rows are in labels such as `tx1`, a corner such as `tx/rx`, or a title such as `rows: tx`.

    Labels such as `AP1` count in a survey, or beside labels such as `client1`.
    """
    ends = SIDES if is_survey or {side_of(rows), side_of(columns)} == {SOURCE, DESTINATION} else ENDS
    own, others = side_of(rows, ends), side_of(columns, ends)
    if own != others and SOURCE in (own, others):
        return SOURCE if own == SOURCE else DESTINATION
    if len(words(corner)) <= MOST_CORNER_WORDS and (letters := _letters(corner, ends)) in ("S", "SD", "D", "DS"):
        return SOURCE if letters[0] == "S" else DESTINATION
    if own != others:
        return DESTINATION if own == DESTINATION else SOURCE
    return SOURCE if _letters(f"{corner} {title}", ends) in ("rS", "cD", "rScD", "cDrS", "SrDc", "DcSr") else None


def _letters(text: str, ends: dict[str, int]) -> str:
    """Reduce a text to a letter for each word that names rows, columns, sources or destinations."""
    nouns = (word for word in words(re.sub("(?i)access.point", "AP", text)) if not word.startswith("hear"))
    return "".join(LETTERS.get(word) or LETTERS.get(end_in([word], ends), "") for word in nouns)
