"""The files of the weather services. To add one, describe it here and in the manual's page on gauge tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xstablesums.gauges import dry_time
from xstablesums.gauges.readings import ACCUMULATED, Readings
from xstablesums.gauges.services import noaa
from xstablesums.gauges.services.description import ANY, Flag, Service
from xstablesums.gauges.sheets.header import Header
from xstablesums.gauges.sheets.text_table import Column, Table
from xstablesums.gauges.sheets.times import dates

_FAILED = "failed the service's checks"
_SUSPECT = "marked as suspect"
_MISSING = "marked as missing"
_MINUTE = np.timedelta64(60, "s")


def _with_dwd_dry_runs(readings: Readings, table: Table, rain: Column) -> Readings:
    """Expand the rows that stand for a whole run of dry minutes, in DWD's historical files."""
    last = table.find("MESS_DATUM_ENDE")
    if last is None or not rain.name.endswith("_01"):
        return readings
    readings = readings.in_order()
    ends = dates.row_times(dates.TimeColumns(last), None)[readings.rows]
    readings = readings.with_missing(
        (ends > readings.times) & (readings.rain[:, 0] > 0), ACCUMULATED
    )
    return dry_time.filled(readings, _MINUTE, readings.rain == 0, until=ends + _MINUTE).in_order()


_GHCN_ID = r"(GHCND:)?(?=(\D*\d){3})[A-Z]{2}[0-9A-Z][0-9A-Za-z_-]{8}"
_GHCN = Service(
    "GHCN-Daily",
    signature={"(?i:id|station)": _GHCN_ID, "(?i:element)": ANY, r"(?i:data.value|value1?)": ANY},
    reduced=(
        {"(?i:element)": "[A-Z0-9]{4}", "(?i:value1?)": ANY, "(?i:q.?flag1?)": ANY},
        {"(?i:id|station)": _GHCN_ID, "(?i:value1?)": ANY, "(?i:q.?flag1?)": ANY},
        {"DATA.VALUE": ANY, "Q.?FLAG": ANY},
    ),
    rain=("DATA.VALUE", "VALUE"),
    element="PRCP",
    units="0.1 mm",
    rejected=(Flag("Q.?FLAG", "[A-Z]", _FAILED),),
    days_accumulated="DAPR",
)
_NOAA_DAILY = Service(
    "NOAA daily summaries",
    signature={"STATION": _GHCN_ID, "DATE": r".{8,10}|.*00:00", "[A-Z]{3}[A-Z0-9]": ANY},
    reduced=({"PRCP": ANY, "PRCP_ATTRIBUTES|Quality Flag|DAPR": ANY},),
    rain=("PRCP",),
    units=noaa.daily_units,
    rejected=(
        # The attributes are the flags of measurement, quality and source, and the hour of reading.
        Flag("{rain}_ATTRIBUTES|attributes", " ?[A-Z]?,[A-Z](,.*)?", _FAILED),
        Flag("Quality Flag", "[A-Z]", _FAILED),
    ),
    days_accumulated="DAPR",
)
_REPORT_TYPE = "REPORT_TYPE|REPORTTPYE"  # as the older exports spell it
_LOCAL_CLIMATE = Service(
    "NOAA Local Climatological Data",
    signature={"HourlyPrecipitation|HOURLYPrecip": ANY},
    rain=("HourlyPrecip(itation)?",),
    units=noaa.local_climate_units,
    columns={"date": "DATE", "station": "STATION"},
    # Special reports repeat the rain since the last routine one.
    only=Flag(_REPORT_TYPE, "FM-15|SAO|SY-MT|SY-SA"),
    rejected=(Flag("{rain}", ".+s", _SUSPECT),),
    to_fixed_steps=noaa.by_clock_hour,
)
_DWD = Service(
    "Deutscher Wetterdienst",
    signature={"(?i:stations_id)": ANY, "(?i:mess_datum(_beginn)?)": ANY},
    reduced=({"MESS_DATUM(_BEGINN)?": ANY, "RSK?|R1|RWS_10|RS_0[15]": ANY},),
    rain=(
        "RSK?",
        "R1",
        "RWS_10",
        "RS_0[15]",
        "R[TW]H_0[15]",
        "NIEDERSCHLAGSHOEHE",
        "(MO|JA)_RR",
        "(JA_)?MX_RS",
    ),
    units="mm",
    columns={"date": "MESS_DATUM(_BEGINN)?"},
    station_patterns=(
        r"^ *(?P<station>\d+); *(?P<elevation>[-\d.]+); *(?P<lat>[\d.]+); *(?P<lon>[\d.]+);[\d ]*;[\d ]*;"
        r"(?P<station_name>[^;\n]+)",
    ),
    sidecar="Metadaten_Geographie_*.txt",
    to_fixed_steps=_with_dwd_dry_runs,
)
_ECCC_FLAGS = (
    Flag("{rain}[ _](Flag|Indicateur)", "[AF]", ACCUMULATED),
    Flag("{rain}[ _](Flag|Indicateur)", r"[CL^]", "of uncertain amount"),
    Flag("{rain}[ _](Flag|Indicateur)", "M", _MISSING),
)
_MIDAS = Service(
    "Met Office MIDAS",
    signature={"ob_day_cnt": ANY, "prcp_amt": ANY},
    rain=("prcp_amt",),
    units="mm",
    columns={"date": "ob_date|ob_end_time", "station": "src_id"},
    station_patterns=(
        r"^observation_station,G,(?P<station_name>[^,\n]+)",
        r"^location,G,(?P<lat>[-\d.]+),(?P<lon>[-\d.]+)",
        r"^height,G,(?P<elevation>[-\d.]+)",
    ),
    # Of the code's five digits, the first marks an accumulation and the third the status.
    rejected=(
        Flag("prcp_amt_q", r"\d*1\d\d", _SUSPECT),
        Flag("prcp_amt_q", r"[23]\d{4}", ACCUMULATED),
    ),
    days_accumulated="ob_day_cnt",
    version="version_num",
    gauge="id",
)

# The first that fits a file is taken.
SERVICES = (
    Service(
        "NOAA hourly precipitation, version 2",
        signature={"(HR00|0000)Val": ANY},
        rain=("(HR)?Val",),
        units="0.01 inch",
        columns={"date": "DATE|YEAR-MO.*"},
        rejected=(Flag("(HR)?MF", "[aA.]", ACCUMULATED), Flag("(HR)?QF", "[A-Za-z]", _FAILED)),
    ),
    Service(
        "NOAA hourly precipitation",
        signature={"[HQ]PCP": ANY},
        rain=("[HQ]PCP",),
        units=noaa.hourly_units,
        missing=("999.99", "25399.75", "99999"),
        rejected=(
            Flag("Measurement Flag", "[aA,]", ACCUMULATED),
            Flag("Measurement Flag", "M", _MISSING),
            Flag("Quality Flag", "A", ACCUMULATED),
            Flag("Quality Flag", "[RQqX]", _FAILED),
        ),
        to_fixed_steps=noaa.with_dry_hours,
    ),
    _LOCAL_CLIMATE,
    replace(
        _LOCAL_CLIMATE,
        signature={_REPORT_TYPE: ANY, "DailyPrecipitation|DAILYPrecip": ANY},
        rain=("DailyPrecip(itation)?",),
        only=Flag(_REPORT_TYPE, "SOD"),
        to_fixed_steps=None,
    ),
    Service(
        "NOAA Global Summary of the Day",
        signature={"STATION": ANY, "PRCP_ATTRIBUTES": ANY, "FRSHTT": ANY},
        reduced=({"PRCP_ATTRIBUTES": "[A-I]"}, {"PRCP": "99.99"}, {"PRCP": ANY, "FRSHTT": ANY}),
        rain=("PRCP",),
        units="inch",
        missing=("99.99",),
        rejected=(Flag("PRCP_ATTRIBUTES", "H", "reported as dry though rain was seen"),),
        to_fixed_steps=noaa.without_unreported_years,
    ),
    *(
        Service(
            "Iowa Environmental Mesonet",
            signature={heading: ANY},
            rain=(heading,),
            units=units,
            # Not peak_wind_time, nor alti, which is a pressure.
            columns={"date": "valid.*", "elevation": "elev(ation)?"},
            trace=("0.0001",),
            to_fixed_steps=noaa.by_clock_hour,
        )
        for heading, units in {"p01i": "inch", "p01m": "mm"}.items()
    ),
    _GHCN,
    replace(
        _NOAA_DAILY,
        signature={"station": _GHCN_ID, "datatype": ANY, "value": ANY},
        reduced=({"datatype": "[A-Z0-9]{4}", "value": ANY, "attributes": ANY},),
        rain=("value",),
        element="PRCP",
    ),
    _NOAA_DAILY,
    Service(
        "ECA&D",
        signature={"SOUID|STAID": ANY, "DATE": ANY, r"Q_\w+": ANY},
        reduced=({"RR": ANY, "Q_RR": ANY},),
        rain=("RR",),
        units="0.1 mm",
        station_patterns=(
            r"of station (?P<station_name>.*?) *\(STAID: *(?P<station>\d+)\)",
            r"^ *(?P<station>\d+),(?P<station_name>[^,\n]+),\w\w *,(?P<lat>[-+][\d:]+),(?P<lon>[-+][\d:]+),"
            r" *(?P<elevation>-?\d+)",
        ),
        sidecar="stations.txt",
        rejected=(Flag("Q_RR", "1", _SUSPECT), Flag("Q_RR", "9", _MISSING)),
    ),
    _DWD,
    Service(
        "Deutscher Wetterdienst",
        signature={"Produkt_Code": ANY, "Wert": ANY},
        reduced=({"Wert": ANY, "Qualitaet_Byte": ANY},),
        rain=("Wert",),
        element=r"(RSK?|R1|RWS_10)_MN\d+|OBS_DEU_P[A-Z0-9]+_RR",
        units="mm",
        columns={"station": "SDO_ID", "element": "Produkt_Code"},
        # Doubtful, formally wrong, and wrong. The byte 3 marks a reading that was doubted and then confirmed.
        rejected=(Flag("Qualitaet_Byte", "[578]", _FAILED),),
    ),
    Service(
        "KNMI",
        signature={"STN": r"\d+", "YYYYMMDD": ANY},
        rain=("RH", "RD", "RHX"),
        units="0.1 mm",
        columns={"date": "YYYYMMDD", "hour": "HH?"},
        station_patterns=(
            r"^# *(?P<station>\d+):? +(?P<lon>[-\d.]+) +(?P<lat>[-\d.]+) +(?P<elevation>[-\d.]+) +"
            r"(?P<station_name>[^,\n]+)",
        ),
        trace=("-1",),
    ),
    Service(
        "Bureau of Meteorology",
        signature={"Product code": "IDCJAC000[19]"},
        reduced=({r"Rainfall amount \(millimetres\)": ANY},),
        rain=(r"Rainfall amount.*", "Monthly Precipitation Total.*", "value"),
        units="mm",
        columns={"station": ".*station number"},
        station_patterns=(
            r"^Station name: *(?P<station_name>.+)",
            r"^Latitude \(decimal degrees, south negative\): *(?P<lat>[-\d.]+)",
            r"^Longitude \(decimal degrees, east positive\): *(?P<lon>[-\d.]+)",
            r"^Height of station above mean sea level \(metres\): *(?P<elevation>[-\d.]+)",
        ),
        sidecar="{stem}_Note.txt",
        days_accumulated="Period over which rainfall was measured.*",
    ),
    Service(
        "Bureau of Meteorology",
        signature={r"Rainfall \(mm\)": ANY, "Time of maximum wind gust": ANY},
        rain=(r"Rainfall \(mm\)",),
        station_patterns=(r"Daily Weather Observations for (?P<station>[^,\n]+)",),
    ),
    Service(
        "Bureau of Meteorology",
        signature={"Precipitation in the 24 hours before 9am.*": ANY},
        rain=("Precipitation in the 24 hours before 9am.*",),
        units="mm",
        rejected=(Flag("Quality of precipitation value", "[WSI]", _SUSPECT),),
        days_accumulated="Accumulated number of days over which the precipitation was measured",
    ),
    Service(
        "Environment and Climate Change Canada",
        signature={
            r"Date/(Time|Heure)( \(\w+\))?": ANY,
            ".* (Flag|Indicateur)": ANY,
            "Year|Année": ANY,
        },
        reduced=(
            {r"(Total (Precip|Rain)|Precip\. Amount) Flag": ANY},
            {r"((Précip\.|Pluie) tot\.|Hauteur de précip\.) Indicateur": ANY},
        ),
        rain=(
            r"(Total Precip|Précip\. tot\.) \(mm\)",
            r"(Total Rain|Pluie tot\.) \(mm\)",
            r"(Precip\. Amount|Hauteur de précip\.) \(mm\)",
        ),
        columns={
            "date": "Date/(Time|Heure).*",
            "station": "Station Name|Nom de la Station",
            "station_id": "Climate ID|ID climatologique",
        },
        station_patterns=(
            r'^"?(Station Name|Nom de la Station)"?,"?(?P<station>[^"\n]+?)[",]*$',
            r'^"?(Elevation|Altitude)"?,"?(?P<elevation>[-\d.]+)',
        ),
        rejected=_ECCC_FLAGS,
    ),
    Service(
        "Environment and Climate Change Canada",
        signature={"CLIMATE_IDENTIFIER": ANY, "LOCAL_DATE": ANY},
        reduced=({"(TOTAL_PRECIPITATION|TOTAL_RAIN|PRECIP_AMOUNT)_FLAG": ANY},),
        rain=("TOTAL_PRECIPITATION", "TOTAL_RAIN", "PRECIP_AMOUNT"),
        units="mm",
        columns={
            "date": "LOCAL_DATE",
            "station": "CLIMATE_IDENTIFIER",
            "lat": "y|lat(itude)?",
            "lon": "x|lon(gitude)?",
        },
        rejected=_ECCC_FLAGS,
    ),
    Service(
        "Environment and Climate Change Canada",
        signature={"Year/Année": ANY},
        rain=(r"\d+ (min|h)",),
        units="mm",
        columns={"year": "Year/Année"},
        station_patterns=(
            r"^=+\s+(?P<station_name>\S.*?) +[A-Z]{2} +(?P<station>\w{7}) *$",
            r"Elevation/Altitude: *(?P<elevation>[-\d.]+)",
        ),
    ),
    Service(
        "Météo-France",
        signature={"(NUM_)?POSTE": r"\d+", r"AAAAMM\w*|DATE": ANY},
        reduced=({"RR[16]?|RRAB": ANY, "QRR[16]?|QRRAB": ANY},),
        rain=("RR", "RR[16]", "RRAB"),
        units="mm",
        columns={"date": r"AAAAMM\w*|DATE", "station": "(NUM_)?POSTE"},
        rejected=(Flag("Q{rain}", "2", _SUSPECT),),
    ),
    Service(
        "Météo-France",
        signature={"numer_sta|geo_id_wmo": ANY, "rr3": ANY},
        rain=("rr3",),
        units="mm",
        columns={"date": "date|validity_time", "station": "numer_sta|geo_id_wmo"},
        trace=("-0.1",),
        missing=("mq",),
    ),
    _MIDAS,
    replace(
        _MIDAS,
        signature={"ob_hour_count": ANY, "prcp_amt": ANY},
        reduced=({"prcp_amt": ANY},),
        # Totals of 12 and 24 hours stand among the hours.
        only=Flag("ob_hour_count", "1"),
    ),
    Service(
        "Agência Nacional de Águas",
        signature={"EstacaoCodigo|Chuva01Status": ANY, "Chuva01": ANY},
        rain=("Chuva",),
        units="mm",
        columns={"station": "EstacaoCodigo"},
        rejected=(Flag("ChuvaStatus", "3", _SUSPECT), Flag("ChuvaStatus", "4", ACCUMULATED)),
        version="NivelConsistencia",
    ),
)


def recognise(header: Header, variable: Sequence[str] = ()) -> Service:
    """The service whose format the header shows, or a nameless one. ``variable`` chooses among several that fit."""
    fitting = [service for service in SERVICES if service.matches_header(header)]
    asked_for = [service for service in fitting if variable and service.is_rain(variable[0])]
    return (asked_for or fitting or [Service()])[0]
