"""An MCS table has a pair for each modulation and coding scheme: the least SINR in dB, and the Mbit/s that it gives.

The shipped tables are for one spatial stream, and their rates are those of the physical layer.
"""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

Table = list[tuple[float, float]]

USUAL_BANDWIDTH_MHZ = 20

# IEEE 802.11ax-2021, clause 27: the data bits on each subcarrier for MCS 0 to 11, the receiver's least sensitivity at
# 20 MHz, and the data subcarriers for each width. A symbol lasts 12.8 µs, and the shortest guard interval 0.8.
WIFI_BITS = (1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3)
WIFI_SENSITIVITY_DBM = (-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52)
WIFI_SUBCARRIERS = {20: 234, 40: 468, 80: 980, 160: 1960}
WIFI_SYMBOL_MICROSECONDS = 13.6
WIFI_NOISE_DBM = -86  # The sensitivities allow for a noise figure of 10 dB and a margin of 5 over the thermal noise.

# 3GPP TS 38.214, table 5.2.2.1-3: the bits in each resource element for CQI 1 to 15, with 256QAM.
NR_BITS = [0.1523, 0.377, 0.877, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223]
NR_BITS += [3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063]
# TS 38.101-1, table 5.3.2-1: the resource blocks for each width, with subcarriers 30 kHz apart.
NR_BLOCKS = {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133}
NR_BLOCKS |= {60: 162, 70: 189, 80: 217, 90: 245, 100: 273}
NR_SUBCARRIERS_PER_BLOCK = 12
NR_ELEMENTS_PER_MICROSECOND = NR_SUBCARRIERS_PER_BLOCK * 14 / 500  # A subcarrier has 14 symbols in 0.5 ms.
NR_OVERHEAD = 0.14  # TS 38.306, 4.1.2: this share of the downlink carries no data.
NR_GAP_DB = 3  # 3GPP sets no thresholds, so we take each to lie this far above Shannon's.


def _wifi(width: int) -> Table:
    symbols = WIFI_SUBCARRIERS[width] / WIFI_SYMBOL_MICROSECONDS
    pairs = zip(WIFI_SENSITIVITY_DBM, WIFI_BITS, strict=True)
    return [(float(level - WIFI_NOISE_DBM), round(bits * symbols, 1)) for level, bits in pairs]


def _nr(width: int) -> Table:
    elements = NR_BLOCKS[width] * NR_ELEMENTS_PER_MICROSECOND * (1 - NR_OVERHEAD)
    return [(round(10 * math.log10(2**bits - 1) + NR_GAP_DB, 1), round(bits * elements, 2)) for bits in NR_BITS]


class Standard(NamedTuple):
    widths: Collection[int]  # MHz
    table: Callable[[int], Table]
    indices: list[dict[str, int]]  # The standard's numbers for each row of the table


# CQI 2 to 15 have the rates of every other MCS of TS 38.214, table 5.1.3.1-2. CQI 1 is below that table.
NR_INDICES = [{"cqi": 1}, *({"cqi": cqi, "mcs": 2 * cqi - 3} for cqi in range(2, len(NR_BITS) + 1))]
STANDARDS = {
    "802.11ax": Standard(WIFI_SUBCARRIERS, _wifi, [{"mcs": index} for index in range(len(WIFI_BITS))]),
    "5g-nr": Standard(NR_BLOCKS, _nr, NR_INDICES),
}
