"""Services' files from which columns were deleted, rows of months, dated maxima, and damaged files."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from gauge_files import assert_holds, opened, rain

from xstablesums import open_gauges

DAYS = rain(365).round(1)
HOURS = rain(200, "h", unit=0.254)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("heading", "form", "good", "bad"),
    [
        ("Date/Time,Total Precip (mm),Total Precip Flag", "{mm:.1f}", "", "A"),
        ("date,Précip. tot. (mm),Précip. tot. Indicateur", "{mm:.1f}", "E", "F"),
        ("LOCAL_DATE,TOTAL_RAIN,TOTAL_RAIN_FLAG", "{mm:.1f}", "T", "M"),
        ("DATE,RR,Q_RR", "{tenths}", "0", "1"),
        ("DATE,RR,QRR", "{mm:.1f}", "1.0", "2.0"),
        ("DATE,DATA_VALUE,Q_FLAG", "{tenths}", "", "X"),
        ("DATE,PRCP,PRCP_ATTRIBUTES", "{mm:.1f}", '",,7"', '",O,7"'),
        ("ob_date,prcp_amt,prcp_amt_q", "{mm:.1f}", "9", "109"),
        ("Zeitstempel,Wert,Qualitaet_Byte", "{mm:.1f}", "3", "5"),
        ("Zeitstempel,Wert,Qualitaet_Byte", "{mm:.1f}", "2", "8"),
        ("date,Rainfall amount (millimetres),Period over which rainfall was measured (days)", "{mm:.1f}", "1", "2"),
    ],
)  # fmt: skip
def test_flags_count_with_the_date_and_the_rain_alone(tmp_path, heading, form, good, bad, order):
    rows = [heading.split(",")] + [
        [f"{time:%F}", form.format(mm=mm, tenths=round(10 * mm)), good] for time, mm in DAYS.items()
    ]
    rows[1][2] = bad
    with pytest.warns(UserWarning, match="set missing"):
        gauges = opened(tmp_path, [",".join(row[::order]) for row in rows])
    assert_holds(gauges, DAYS[1:])


@pytest.mark.parametrize("flags", [",X", ",A", "M,"])
def test_flags_of_quarter_hours(tmp_path, flags):
    lines = ["DATE,QPCP,Measurement Flag,Quality Flag", "20010101 00:15,0.03,,"]
    lines += [f"20010101 00:30,3.10,{flags}", "20010101 01:00,0.01,,Z"]
    with pytest.warns(UserWarning, match="set missing"):
        np.testing.assert_array_equal(opened(tmp_path, lines).pr[:, 0], [0.03, np.nan, 0, 0.01])


def test_airport_with_all_columns_and_a_report_after_the_routine_one(tmp_path):
    inches = (HOURS / 25.4).round(2)
    inches.iloc[[100, 101]] = 0.1, 0.65
    lines = ["peak_wind_time,station,valid,alti,p01i"] + [
        f"2001-01-01 00:00,XXA,{time - pd.Timedelta('7min')},30.01,{amount}"
        for time, amount in inches.items()
    ]
    lines.append(f"M,XXA,{inches.index[100] - pd.Timedelta('2min')},30.01,0.40")
    gauges = opened(tmp_path, lines)
    assert_holds(gauges, 25.4 * inches)
    assert "elevation" not in gauges.coords


def test_wet_days_that_are_listed_twice_count_once(tmp_path):
    wet = DAYS[DAYS > 0]
    lines = ["date,rain", *(f"{time:%F},{mm}" for time, mm in pd.concat([wet, wet[50:]]).items())]
    with pytest.warns(UserWarning, match="repeat.*left out"):
        assert_holds(opened(tmp_path, lines, step="1D"), DAYS[wet.index[0] : wet.index[-1]])


@pytest.mark.parametrize(
    ("heading", "form", "day"),
    [
        ("year,month", "%Y,%m", "Day {}"),
        ("month", "%Y-%m", "{}"),
        ("period", "%Y%m", "{}"),
        ("date", "%F", "{}"),
    ],
)
def test_a_row_for_each_month(tmp_path, heading, form, day):
    lines = [",".join([heading, *map(day.format, range(1, 32))])]
    lines += [",".join([f"{end:{form}}", *map(str, days)]) for end, days in DAYS.resample("ME")]
    assert_holds(opened(tmp_path, lines), DAYS)


@pytest.mark.filterwarnings("ignore:The maxima are taken")
@pytest.mark.parametrize("start", ["1981-01-01", "1980-10-01"])
@pytest.mark.parametrize("durations", [["24h"], ["1h", "24h"]])
def test_dated_maxima_of_several_gauges_share_their_years(tmp_path, start, durations):
    rng = np.random.default_rng(0)
    depths = rng.gumbel(40, 10, (30, 3, len(durations))).round(1)
    lines = ["station,date,duration,rain"]
    for (year, gauge, duration), depth in np.ndenumerate(depths):
        date = pd.Timestamp(start) + pd.DateOffset(years=year, days=int(rng.integers(365)))
        lines.append(f"G{gauge},{date:%F},{durations[duration]},{depth}")
    maxima = opened(tmp_path, lines).pr
    np.testing.assert_array_equal(maxima.time.dt.year, range(1981, 2011))
    np.testing.assert_array_equal(maxima, depths.squeeze())


@pytest.mark.parametrize(
    "part", ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "[Content_Types].xml"]
)
def test_damaged_workbook_is_said_to_be_so(tmp_path, part):
    pytest.importorskip("openpyxl")
    DAYS.rename_axis("date").to_excel(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as book, zipfile.ZipFile(tmp_path / "rain.xlsx", "w") as damaged:
        for name in book.namelist():
            damaged.writestr(name, book.read(name)[: -50 if name == part else None])
    with pytest.raises(ValueError, match="damaged workbook"):
        open_gauges(tmp_path / "rain.xlsx")
