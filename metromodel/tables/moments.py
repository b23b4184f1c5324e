"""The ways one date or time is written."""

import re
from functools import cache, lru_cache

_MONTHS = (
    "january januar janvier janv jan jän",
    "february februar février févr feb",
    "march märz mars mar mär mrz",
    "april avril apr avr",
    "may mai",
    "june juni juin jun",
    "july juli juillet juil jul",
    "august août aug",
    "september septembre sept sep",
    "october oktober octobre oct okt",
    "november novembre nov",
    "december dezember décembre dec dez déc",
)
MONTHS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
LONGEST = 64

_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAYS = (
    r"(?P<year>\d{4})(?P<sign>[-/.])(?P<month>\d\d?)(?P=sign)(?P<day>\d\d?)",
    r"(?P<first>\d\d?)(?P<sign>[-/.])(?P<middle>\d\d?)(?P=sign)(?P<last>\d{4}|\d\d)",
    r"(?P<first>\d\d?)(?P<sign>\.) (?P<middle>\d\d?)\. (?P<last>\d{4})",
    rf"(?P<day>\d\d?)\.?[-/ ]?{_NAME}[-/ ]?{_YEAR}",
    rf"{_NAME}[-/ ](?P<day>\d\d?)(?:, ?|[-/ ]){_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
    r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
)
_FRACTION = r"(?:[.,](?P<fraction>\d{1,15}))?"
_CLOCK = rf":(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?(?:[ \u202f]?(?P<half>[ap])\.?m\.?)?"
_ZONE = r"(?P<zone> ?(?:z|utc|gmt)| ?(?P<side>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_FORMS = (
    *(rf"{_WEEKDAY}{day}(?:(?:[-T_ ]|, | - )(?P<hour>\d\d?){_CLOCK}{_ZONE})?" for day in _DAYS),
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[T_]"
    rf"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d){_FRACTION}{_ZONE}",
    rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)[T_ ](?P<hour>\d\d){_CLOCK}{_ZONE}",
    rf"{_WEEKDAY}{_NAME} {{1,2}}(?P<day>\d\d?) (?P<hour>\d\d){_CLOCK}{_ZONE} (?P<year>\d{{4}})",
    r"(?P<year>\d{4})-(?P<month>\d\d)",
    rf"{_NAME}[- ](?P<year>\d{{4}})",
    rf"(?P<hour>\d{{1,5}}){_CLOCK}",
    r"(?P<minute>\d\d?):(?P<second>\d\d)[.,](?P<fraction>\d{1,15})",
)
# Numbers, alone or in a list, have none of these.
_MAY_BE_MOMENT = re.compile(r"0[-/:T_t]0|\. ?00?\. ?0|[^\W\d_]{3}|年")
_ZEROS = str.maketrans("123456789", "0" * 9)


def match_moment(text: str) -> re.Match[str] | None:
    """Where the parts of a date or time stand in the text. All digits are matched as zeros."""
    return _match_shape(text.translate(_ZEROS)) if len(text) <= LONGEST else None


@lru_cache(maxsize=1024)
def _match_shape(shape: str) -> re.Match[str] | None:
    if "00" not in shape or not _MAY_BE_MOMENT.search(shape):
        return None
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _patterns())), None)


@cache
def _patterns() -> list[re.Pattern[str]]:
    """Compiled on first use, which takes longer than reading a small file."""
    return [re.compile(form.replace(r"\d", "[0-9]"), re.IGNORECASE) for form in _FORMS]
