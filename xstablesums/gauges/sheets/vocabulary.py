"""The usual names of columns. Each pattern matches a whole name, once that is ``normalised``."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

_DATE = r"dates?|datum|datetime|timestamp|time|zeit|zeitstempel|fecha|data|(yy)?yymm\w*|aaaamm\w*"
_RAIN = (
    r"pr|tp|rr|prcp|prec|ppt|precip\w*|prectot\w*|rain|rainfall|niederschlag\w*|regen|pluie|lluvia|pioggia"
    r"|chuva|neerslag"
)
_AMOUNT = r"daily|hourly|tot|total|amount|depth|sum|mm|in|inch|inches|\d+ ?h"

DATE = re.compile(rf"(.* )?({_DATE})( .*)?|day|jour|tag|dia")
YEAR_AND_MONTH = re.compile(r"month|monat|mois|mes|year ?month|month ?year|period")
WATER_YEAR = re.compile(r"(water|hydro\w*) ?year|wy")
YEAR = re.compile(rf"{WATER_YEAR.pattern}|year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar")
MONTH = re.compile(r"month|mon|mo|mm|monat|mois|mes|mese|maand")
DAY = re.compile(r"day|dd|dy|da|tag|jour|dia|giorno|dag")
DAY_OF_YEAR = re.compile(r"doy|yday|jday|ddd|day ?of ?(the )?year|julian( ?day)?|jour julien")
HOUR = re.compile(r"(hour|hr|hh|hhmm|hh mm|time|stunde|zeit|uhrzeit|heure|hora|ora|uur|tid)( utc)?")
MINUTE = re.compile(r"minute|min|mi|mn|mm")
ZONE = re.compile(r"tz( cd)?|(time ?)?zone|utc offset|zeitzone|fuseau")
DURATION = re.compile(r"durations?|dauer(stufe)?|duree|duracion|duracao|durata|duur")
ELEMENT = re.compile(r"element|elem|data ?type|variable|param(eter)?|quantity|parametre|parametro")
UNITS = re.compile(r"units?|einheit|unite|unidad")

STATION_ID = re.compile(
    r"(stations?|stn|sta|site|gauge|gage|estacion|stazione) ?(id|no|nr|number|nummer|code|abbr)?"
    r"|(id|num|code) (station|poste)|wmo( id)?|wban(no)?|id|code"
)
STATION_NAME = re.compile(r"((stations?|site|gauge|gage) ?)?name|nom( usuel)?|location")
LATITUDE = re.compile(r"lat|latitude|breite|latitud")
LONGITUDE = re.compile(r"lon|long|lng|longitude|lange|longitud")
ELEVATION = re.compile(r"elev|elevation|alt|alti|altitude|height|hohe")
# The first cell of another row of the header, below the names.
NOTE = re.compile(rf"{STATION_ID.pattern}|{STATION_NAME.pattern}|{UNITS.pattern}|\d+[sdn]")
ROW_NUMBER = re.compile(r"|id|no|nr|n|row|index|record|unnamed 0")

RAIN = re.compile(rf"(({_AMOUNT}) )*({_RAIN})( ({_AMOUNT}))*")
MENTIONS_RAIN = re.compile(rf"(.* )?({_RAIN})( .*)?")
# Columns that describe the row or the site, and are never the rain.
DESCRIPTION = re.compile(
    r"elev|elevation|alt|alti|altitude|doy|day of year|week|weekday|season|notes?|comments?|remarks?"
    r"|(.* )?(flags?|quality|qc|qn|attributes|status)( .*)?"
)
# A table with one of these holds several quantities, not several gauges.
OTHER_WEATHER = re.compile(
    r"(.* )?(temp|temperatur\w*|tmax|tmin|tavg|tmean|tas|t2m|tx|tn|wind|humidity|rh|pressure|snow"
    r"|snowfall|snwd|sunshine|radiation|evap\w*|pet|flow|discharge|runoff|level|batt(v|ery)?|airtc?|(ws|wd|rh|qv)\d+m)"
    r"( .*)?|t|q"
)

TIME_AND_STATION = (DATE, YEAR, MONTH, DAY, DAY_OF_YEAR, HOUR, STATION_ID, STATION_NAME)
NEVER_RAIN = (*TIME_AND_STATION, ZONE, UNITS, DESCRIPTION, LATITUDE, LONGITUDE)


@lru_cache(maxsize=2**16)  # more than the columns of any likely table
def normalised(name: str) -> str:
    """A name in lower case, without accents, punctuation or what stands in brackets."""
    unbracketed = re.sub(r"[(\[].*?[)\]]", " ", name)
    letters = unicodedata.normalize("NFKD", unbracketed.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unaccented))


def is_called(name: str, *patterns: re.Pattern[str]) -> bool:
    """Whether a name matches any of the patterns. One in two scripts, as in "年/Year", may do so by its Latin part."""
    words = normalised(name).split()
    latin = [word for word in words if word.isascii()]
    spellings = {" ".join(words), " ".join(latin or words)}
    return any(pattern.fullmatch(each) for pattern in patterns for each in spellings)


def lookup(text: str, spellings: Mapping[Any, str]) -> Any:
    """The key whose pattern of spellings matches the text in any case, or None."""
    found = (key for key, each in spellings.items() if re.fullmatch(each, text, re.IGNORECASE))
    return next(found, None)
