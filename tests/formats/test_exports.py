"""One made-up site, as survey tools, loggers, spreadsheets and scripts export it."""

import numpy as np
import pandas
import pytest

from formats.test_formats import table, workbook
from formats.test_saved_files import cell, mat, mat73, npz
from formats.test_surveys import gains, with_answer
from lcg_core.errors import InputError

ROOMS, MASTS = ["Attic", "Bakery", "Foyer", "Garage", "Mezzanine"], ["alder", "birch", "cedar"]
MACS = [f"a4:5e:60:0b:11:{k:02x}" for k in (0x0A, 0x1B, 0x2C)]
SITE = np.array([[-44, -71, -80], [-67, -52, -75], [-70, -50, -77], [-82, -73, -55], [-49, -69, -61]])
ASKED, SERVED = [5, 12, 0.5, 30, 8], [0, 1, 2, 2, 0]
FRAME = pandas.DataFrame(SITE, ROOMS, MASTS)
CHANNELS, TRAFFIC, SERVING = {"channels": [0, 1, 0]}, {"traffic": ASKED}, {"serving": SERVED}


def wide(header, row, delimiter=","):
    """`row` is a template in which `{levels}` stands for a client's levels."""
    lines = [
        row.format(
            room=room, j=j, levels=",".join(map(str, SITE[j])), asked=ASKED[j], mast=MASTS[SERVED[j]], k=SERVED[j]
        )
        for j, room in enumerate(ROOMS)
    ]
    return "\n".join([header, *lines, ""]).replace(",", delimiter)


def log(header, row, delimiter=","):
    lines = [
        row.format(
            **{"room": ROOMS[j], "j": j, "k": k, "mast": MASTS[k], "mac": MACS[k], "level": SITE[j, k]},
            **{"ch": [1, 6, 1][k], "mhz": [2412, 2437, 2412][k], "asked": ASKED[j], "own": MASTS[SERVED[j]]},
            **{"snr": SITE[j, k] + 95, "yes": "yes" if SERVED[j] == k else "no", "n": 3 * j + k},
        )
        for j, k in np.ndindex(SITE.shape)
    ]
    return "\n".join([header, *lines, ""]).replace(",", delimiter)


READ = {
    "ekahau": (
        log(
            "Survey point,X (m),Y (m),Floor,AP Name,BSSID,SSID,Band,Channel,Signal Strength (dBm),Vendor",
            "{room},{j}.5,2{j},1,{mast},{mac},corp,2.4 GHz,{ch},{level},Acme",
        ),
        CHANNELS,
    ),
    "netspot": (
        log(
            "Point,SSID,BSSID,Channel,Band,Security,Vendor,Mode,Level (SNR),Signal,Signal %,Avg,Max,Min,Noise,Seen",
            "{j},corp,{mac},{ch},2.4GHz,WPA2,Acme,ax,{snr},{level},{snr}%,{level},-40,-90,-95,now",
            ";",
        ),
        CHANNELS,
    ),
    "wifi analyzer": (
        log(
            "Time Stamp,Location,SSID,BSSID,Strength,Primary Channel,Primary Frequency,Center Channel,Width (Range),"
            "Distance,802.11mc,Security",
            "2025/03/01-10:0{j}:00,{room},corp,{mac},{level}dBm,{ch},{mhz}MHz,{ch},20MHz (2402),~{n}.2m,false,[ESS]",
            "|",
        ),
        CHANNELS,
    ),
    "kismet": (
        log(
            "ts_sec,ts_usec,phyname,sourcemac,frequency,lat,lon,alt,speed,heading,packet_len,signal,datasource",
            "17000000{j},{n}17,IEEE802.11,{mac},{mhz}000,51.50{j},-0.12{j},11,0,0,2{n},{level},5FE308BD",
        ),
        CHANNELS,
    ),
    "wigle": (
        log(
            "WigleWifi-1.6,appRelease=2.8,model=P7,release=14,device=p,display=A,board=p,brand=g,star=Sol,body=3\n"
            "MAC,SSID,AuthMode,FirstSeen,Channel,Frequency,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,"
            "AccuracyMeters,RCOIs,MfgrId,Type",
            "{mac},,[WPA2-PSK-CCMP][ESS],2025-03-01 10:0{j}:00,{ch},{mhz},{level},40.7{j},-74.0{j},1{n}.5,4.{j},,,WIFI",
        ),
        CHANNELS,
    ),
    "g-nettrack": (
        log(
            "Timestamp,Longitude,Latitude,Speed,Operatorname,CellID,LAC,NetworkTech,NetworkMode,Level,Qual,SNR,CQI,"
            "ARFCN,DL_bitrate,UL_bitrate,Altitude,State",
            "2025.03.01_10.0{j}.00,23.3{j},42.6{j},3{j},Net,1{k},700,4G,LTE,{level},-1{k},{snr},9,1300,{n}0,{n},550,D",
            "\t",
        ),
        {"channels": [0, 0, 0]},
    ),
    "scanner": (
        log("UE ID,PCI,EARFCN,RSRP (dBm),RSRQ (dB),SINR (dB),RSSI", "{j},10{k},{mhz},{level},-11,{snr},-40"),
        CHANNELS,
    ),
    "lora": (
        log("time,devEUI,gatewayID,rssi,loRaSNR,spreadingFactor,fCnt", "{j},dev{j},gw{k},{level},{k}.{n},7,{n}"),
        {},
    ),
    "german log": (
        log("Messpunkt,Sender,Kanal,Pegel [dBm]", "{room},{mast},{ch},{level}.0", ";").replace(".", ","),
        CHANNELS,
    ),
    "melted": (FRAME.rename_axis("client").reset_index().melt("client", var_name="ap", value_name="rssi").to_csv(), {}),
    "r long": (log('"","station","access_point","rss"', '"{n}","{room}","{mast}",{level}'), {}),
    "log with terms": (
        log("Device,Access Point,Rx level,Demand (Mbps),Associated AP", "{room},{mast},{level},{asked},{own}"),
        TRAFFIC | SERVING,
    ),
    "log with a mark": (log("sta,bssid,rssi_dbm,connected", "{room},{mac},{level},{yes}"), SERVING),
    "log by floor": (log("floor,pos_x,pos_y,AP,RSS", "{j},0,0,{mast},{level}"), {}),
    "log with addresses": (log("client mac,ap mac,avg rssi,samples", "02:00:00:00:00:0{j},{mac},{level},1{n}"), {}),
    "pandas": (FRAME.to_csv(), {}),
    "pandas twice": (FRAME.rename_axis("room").reset_index().to_csv(), {}),
    "pandas text": (FRAME.rename_axis("room").to_string(), {}),
    "pandas numbered": (pandas.DataFrame(SITE).to_csv(), {}),
    "pandas header alone": (pandas.DataFrame(SITE).to_csv(index=False), {}),
    "pandas turned": (FRAME.T.rename_axis("Access point").to_csv(), {}),
    "r table": (wide('"alder","birch","cedar"', '"{room}",{levels}', " "), {}),
    "matlab table": (wide("Row,AP_1,AP_2,AP_3", "{room},{levels}"), {}),
    "matlab variables": (wide("Var1,Var2,Var3", "{levels}"), {}),
    "cells by number": (wide("UE,101,102,207", "{j},{levels}"), {}),
    "addresses": (wide(f"label,x,y,{','.join(MACS)}", "{room},-4{j},-7{j}.5,{levels}"), {}),
    "fingerprints": (
        wide("WAP001,WAP002,WAP003,FLOOR,BUILDINGID,SPACEID,USERID,TIMESTAMP", "{levels},1,0,10{j},2,137{j}"),
        {},
    ),
    "units below": (
        wide(
            "Site survey,,,,\nDate:,2025-03-01,,,\n,,,,\nRoom,alder,birch,cedar,Traffic\n,dBm,dBm,dBm,Mbit/s",
            "{room},{levels},{asked}",
        ),
        TRAFFIC,
    ),
    "summaries": (
        wide("Desk,RSSI alder,RSSI birch,RSSI cedar,Best RSSI,Notes", "{room},{levels},-44,ok")
        + "Average,-62,-63,-70,,\n",
        {},
    ),
    "weather": (
        wide("Spot,alder,birch,cedar,Temperature (°C),Humidity (%),Battery", "{room},{levels},-1{j},4{j},9{j}"),
        {},
    ),
    "two directions": (
        wide("Host,alder,birch,cedar,UL demand,DL demand,PHY rate", "{room},{levels},1,{asked},866"),
        TRAFFIC,
    ),
    "kilobits": (wide("STA,alder,birch,cedar,Required throughput [kbit/s]", "{room},{levels},{asked}e3"), TRAFFIC),
    "associated": (wide("Name,alder (dBm),birch (dBm),cedar (dBm),Connected to", "{room},{levels},{mast}"), SERVING),
    "serving by number": (wide("user,BS0,BS1,BS2,serving_bs", "{j},{levels},{k}"), SERVING),
    "row of channels": (wide("Location,alder,birch,cedar\nChannel,36,44,36", "{room},{levels}"), CHANNELS),
    "turned with terms": (
        table(
            [
                ["BSSID", "SSID", "Channel", *ROOMS],
                *([MACS[k], "corp", [1, 6, 1][k], *SITE[:, k]] for k in range(3)),
                ["Demand", "", "", *ASKED],
            ],
            ",",
        ),
        CHANNELS | TRAFFIC,
    ),
    "commented": (wide("# made by a script\n# client,AP1,AP2,AP3", "{room},{levels}", " "), {}),
    "excel": (
        workbook(
            Survey=[
                ["Walk of May"],
                [],
                ["No.", "Area", *MASTS, "Offered load"],
                *([j + 1, ROOMS[j], *SITE[j].tolist(), ASKED[j]] for j in range(5)),
            ]
        ),
        TRAFFIC,
    ),
    "npz": (npz(rssi=SITE, clients=ROOMS, aps=MASTS), {}),
    "npz turned": (npz(rssi=SITE.T, ue_names=ROOMS, ap_names=MASTS), {}),
    "mat": (mat(RSSI=SITE, rooms=cell(*ROOMS), apNames=np.array(MASTS)), {}),
    "mat 7.3": (mat73(RSSI=SITE, rooms=ROOMS, apNames=MASTS), {}),
}
ASKS = {
    "Auslastung": wide("Raum,alder,birch,cedar,Auslastung", "{room},{levels},{asked}"),
    "T_out": wide("room,alder,birch,cedar,T_out", "{room},{levels},-1{j}"),
    "gyro": wide("room,AP1,AP2,AP3,gyro", "{room},{levels},-4{j}.5"),
    "Throughput": wide("room,alder,birch,cedar,Throughput (Mbps)", "{room},{levels},{asked}"),
    "upload": wide("room,alder,birch,cedar,upload (Mbps)", "{room},{levels},{asked}"),
    "parent": wide("room,alder,birch,cedar,parent", "{room},{levels},{mast}"),
    "Grundrauschen": wide("room,alder,birch,cedar,Grundrauschen", "{room},{levels},-95"),
    "noise at desk": wide("room,alder,birch,cedar,noise at desk", "{room},{levels},-9{j}"),
    "Interference": wide("room,alder,birch,cedar,Interference (dBm)", "{room},{levels},-8{j}"),
    "demand": wide("room,alder,birch,cedar,traffic,demand", "{room},{levels},{asked},7"),
    "kanaal": log("room,bssid,kanaal,rssi", "{room},{mac},{ch},{level}"),
    "wanted rate": log("room,bssid,wanted rate,rssi", "{room},{mac},{asked},{level}"),
    "time": log("time,bssid,rssi", "10:0{j},{mac},{level}"),
    "latitude": log("phone,latitude,longitude,pci,rsrp", "phone {yes},50.{j},8.{j},{k},{level}"),
    "Funkzelle": log("Standpunkt,Funkzelle,Empfang", "{room},{mast},{level}"),
}


@pytest.mark.parametrize("name", READ)
def test_an_export_gives_the_site_and_its_terms(name):
    content, terms = READ[name]
    found = gains(content)
    assert found.decibels.tolist() == SITE.tolist()
    stated = found.defaults | ({"serving": found.serving} if isinstance(found.serving, list) else {})
    if "channels" in stated:  # Each export has numbers of its own, and only who shares one is the same.
        stated["channels"] = [stated["channels"].index(channel) for channel in stated["channels"]]
    assert stated == terms


@pytest.mark.parametrize("name", ["npz", "npz turned", "mat", "mat 7.3", "excel", "pandas turned", "r table"])
def test_names_stay_with_their_clients_and_sources(name):
    found = gains(READ[name][0])
    assert (found.labels, found.source_labels) == (tuple(ROOMS), tuple(MASTS))


@pytest.mark.parametrize("column", ASKS)
def test_a_column_that_could_change_the_answer_is_named_and_each_answer_gives_a_reading(column):
    with pytest.raises(InputError, match=column) as refusal:
        gains(ASKS[column])
    readings = with_answer(ASKS[column], refusal.value)
    assert any(found.decibels.tolist() == SITE.tolist() for found in readings)
