"""Real exports where they are at hand, and small made-up files of the same shapes."""

import numpy as np
import pandas as pd
import pytest

from rigs.errors import InputError

REAL = [
    ("labview-no-x.lvm", 10, "2013-02-19 09:51:40.727", "Excitation (Trigger)", 0.6917138),
    ("labview-comments.lvm", 9, "2020-08-07 09:47:02.101", "Temperatura (°C)", 5.42960978),
    ("labview-sparse.lvm", 16, "2023-10-26 11:20:12.319", "TotalWarmFlow", 6.33892725),
    ("benchlink-utf16.csv", 13, "2023-04-03 13:46:59.479", "101 (C)", 19.92),
    ("campbell-toa5.dat", 296, "2022-05-16 12:30", "Asp_temp_L", 13.6827703),
    ("hobo-12h.csv", 49, "2019-11-05 14:00+01:00", "Temp, °C", 16.1058571),
    ("picolog-elapsed.csv", 309, None, "Single-ended 12 Ave. (V)", 0.0298417476),
    ("daqami.csv", 2000, "2024-09-16 10:49:41.1", "AI0 (°C)", 23.7572645),
    ("pymeasure.csv", 2136, None, "I (A)", 4.67175689e-05),
    ("flowsuite.csv", 2711, "2025-01-17 15:24:51.444", "B10200781A: Flow (ml/min)", 1.18966319),
    ("graphtec.csv", 36, "2026-09-24 09:01:55", "CH1", 0.309722222),
]


@pytest.mark.parametrize(("name", "rows", "start", "column", "mean"), REAL)
def test_real_exports(boiloff, real_samples, name, rows, start, column, mean):
    found = boiloff("inspect", real_samples / "loggers" / name, "--json").json
    (own,) = [entry for entry in found["columns"] if entry["name"].startswith(column)]
    assert (found["rows"], found["dropped"]) == (rows, 0)
    assert own["mean"] == pytest.approx(mean, rel=1e-8)
    assert (start and pd.Timestamp(found["start"]).floor("ms")) == (start and pd.Timestamp(start))
    assert (found["start"] is None) == (start is None)


def labview(*segments, names="X_Value\tT\tComment", date="2026/03/14"):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2026/03/01\nTime\t07:00:00\n"
    text += "***End_of_Header***\t\n***Start_Special***\nGain\t1\t2\n***End_Special***\n"
    for time, rows in segments:
        text += f"\t\nChannels\t1\t\nSamples\t2\t\nDate\t{date}\t\nTime\t{time}\t\n"
        text += "Y_Unit_Label\tK\t\nX0\t0,0000E+0\t\nDelta_X\t0,500000\t\n***End_of_Header***\t\t\n"
        text += f"{names}\n{rows}"
    return text


EIGHT, LATER = "08:00:00,0000000000000000001", "08:00:10"
SHAPES = {
    "lvm without X": (labview((EIGHT, "\t1,5\n\t2,5\n"), (LATER, "\t3,5\n")), "T", [0, 0.5, 10]),
    "lvm whose X restarts": (
        labview((EIGHT, "0\t1,5\n1\t2,5\tnote\n"), (LATER, "0\t3,5\n")),
        "T",
        [0, 1, 10],
    ),
    "lvm whose X runs on": (
        labview((EIGHT, "0\t1,5\n1\t2,5\n"), (LATER, "10\t3,5\n")),
        "T",
        [0, 1, 10],
    ),
    "lvm with an X for each channel": (
        labview((EIGHT, "0\t1.5\t0\t9\n1\t2.5\t1\t9\n2\t3.5\n"), names="X_Value\tT\tX_Value\tU"),
        "T",
        [0, 1, 2],
    ),
    "lvm with commas": (
        labview((EIGHT, "\t1,5\n\t2,5\n\t3,5\n")).replace(",", ".").replace("\t", ","),
        "T",
        [0, 0.5, 1],
    ),
    "benchlink": (
        "Name:,Data 1 3/14/2026 08:00:00\nTotal Channels:,20\nChannel,Name,Function,Gain,Low,High\n"
        + "".join(f"{101 + n},,Temp (Type T),1,0,1\n" for n in range(20))
        + "Scan  Control:,Start Action:,Immediately\nScan,Time,112 <Wall> (K),Alarm 112\n"
        + "".join(f"{n + 1},3/14/2026 08:00:0{n}:000,{n + 1}.5,0\n" for n in range(3)),
        "112 <Wall>",
        [0, 1, 2],
    ),
    "toa5": (
        '"TOA5","lab","CR1000","1","OS","CPU:x","2","Table"\n"TIMESTAMP","RECORD","T(1,2)","Note"\n'
        '"TS","RN","K",""\n"","","Avg","Smp"\n'
        + "".join(f'"2026-03-14 08:00:0{n}",{n + 7},{n + 1}.5,"a, b"\n' for n in range(3)),
        "T(1,2)",
        [0, 1, 2],
    ),
    "graphtec": (
        "Vendor,GRAPHTEC Corporation\nStart time,2026-03-14,08:00:00\nAMP Settings\n"
        'CH,Signal name,Input,Span,,Unit\nCH1," CH 1",TEMP,70.0,20.0,K\nData\n'
        'Number,Date&Time,ms,CH1,Alarm1-10,AlarmOut\nNO.,Time,ms,"K",A1234567890,A1234\n'
        + "".join(f"   {n},2026/03/14 08:00:00,{200 * n:3},+  {n + 1}.5,LL,LL\n" for n in range(3)),
        "CH1",
        [0, 0.2, 0.4],
    ),
    "graphtec with microseconds": (
        "Data\nNumber;Date;Time;us;CH1\nNO.;Date;Time;us;K\n"
        + "".join(f"{n};2026-03-14;08:00:00;{100000 * n};+{n + 1},5\n" for n in range(3)),
        "CH1",
        [0, 0.1, 0.2],
    ),
    "hobo": (
        '"Plot Title: 1"\n"#";"Date";"Time";"Temp, K (LGR S/N: 1, SEN S/N: 1)";"Stopped (LGR)"\n'
        + "".join(f"{n};03.14.2026;08:00:0{n} AM;{n + 1},5;\n" for n in range(3)),
        "Temp",
        [0, 1, 2],
    ),
    "a script's milliseconds": (
        "time,T_kelvin\n" + "".join(f"2026-03-14 08:00:00,{n}00,{n + 1}.5\n" for n in range(3)),
        "T",
        [0, 0.1, 0.2],
    ),
    "a comment column first": (
        "[Header]\nINFO,1,2\n[Data]\nComment,Date,Temperature (K),Status\n"
        + "".join(f",2026-03-14 08:00:0{n},{n + 1}.5,\n" for n in range(3)),
        "Temperature",
        [0, 1, 2],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    text, name, seconds = SHAPES[shape]
    log = read(text)
    column = log.column(name)
    assert (log.start, log.seconds.tolist()) == (pd.Timestamp("2026-03-14 08:00"), seconds)
    assert (column.values.tolist(), column.unit[0].upper(), log.warnings) == (
        [1.5, 2.5, 3.5],
        "K",
        (),
    )


def test_picolog_has_no_name_for_its_time(read):
    log = read('"","T Ave. (C)","T Max. (C)"\n"24:59:59","1.5",""\n"25:00:01","","2"\n')
    assert (log.start, log.seconds.tolist()) == (None, [0, 2])
    np.testing.assert_array_equal(log.column("T Ave.", "degC").values, [1.5, np.nan])


def test_labview_without_a_time(read):
    assert read(labview(("01:00:00", "0\t1\n1\t2\n"), date="1904/01/01")).start is None


@pytest.mark.parametrize(
    "block", ["0\t1\n", "0\t1\n1\t2\n2\t3\n", "".join(f"{x}\t1\n" for x in range(100))]
)
def test_labview_whose_x_restarts_under_one_header(read, block):
    text = labview((EIGHT, block * 30))
    with pytest.raises(InputError, match=r"archive\.interval"):
        read(text)
    assert read(text, interval="2 s").seconds[:3].tolist() == [0, 2, 4]
