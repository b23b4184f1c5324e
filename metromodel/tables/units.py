"""Telling a unit from a name. Units are carried as text and never converted."""

import re
import unicodedata

_PREFIXED = (
    "m|g|s|A|K|mol|cd|Hz|N|Pa|J|W|Wh|Ah|C|V|F|Ω|S|Wb|T|H|lm|lx|Bq|Gy|Sv|L|l|eV|bar|rad|Nm|VA"
)
_RUSSIAN = "(?:мк|[мкнпМГс])?(?:В|А|Ом|Вт|Гц|Па|Н|м|г|с|К|Дж|Ф)|мин|ч"
_SYMBOLS = (
    "%|‰|°[CFKС]?|h|d|t|in|ft|[mμn]M|oC|a\\.u\\.|au|AU|pH|RH|%RH|%rh|dB[a-zA-Z]?|[mμuk]?ε|TS|RN"
)
_WORDS = (
    "pp[mbt]|psi[ag]?|m?torr|atm|lbf?|kgf|kip|rpm|lsb|adu|min|hr|[mμun]?sec|deg ?[cfk]?|"
    "(?:mm|cm|in)(?:hg|h2o)|sccm|slm|cps|"
    "arc(?:sec|min)|v[ad]c|vrms|vpp|[kmμu]?ohm|pct|percent|celsius|fahrenheit|count|unit|cycle|"
    "pixel|px|inch|feet|hour|minute|day|year|degree|micron|hertz|tonne|(?:micro|milli|kilo)?"
    "(?:volt|amp|ampere|watt|second|met(?:er|re)|gram|newton|pascal|kelvin|joule|lit(?:er|re))|"
    "(?:micro|[μu])strain"
)
_FACTOR = re.compile(
    rf"(?:[fpnμumcdhkMGT]?(?:{_PREFIXED})|{_RUSSIAN}|{_SYMBOLS}|(?i:(?:{_WORDS})s?))"
    r"(?:\^?[-−]?[1-4])?"
)
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]|\{(.*)\}")
_DATE_FORMAT = re.compile(r"(?i)(?:yy|yyyy|mm|dd|hh|ss)(?:[-/.: ](?:yy|yyyy|mm|dd|hh|ss))+")


def unbracketed(text: str) -> str:
    match = _BRACKETED.fullmatch(text)
    return text if match is None else (match[1] or match[2] or match[3] or "").strip()


def is_unit(text: str) -> bool:
    """Whether this is in brackets, or made of well-known units, as mV/V or kg m^-3 are."""
    if not text or len(text) > 40:
        return False
    if _BRACKETED.fullmatch(text) or _DATE_FORMAT.fullmatch(text):
        return True
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).removeprefix("1/")
    factors = re.split(r"[/*·⋅ ()]+", text.rstrip(")"))
    return bool(_FACTOR.fullmatch(text)) or all(map(_FACTOR.fullmatch, factors))
