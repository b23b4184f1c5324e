"""Remaining life of a pavement, with its errors, from falling-weight deflections."""

from metromodel.pavement.basin import Basin, Tolerances
from metromodel.pavement.life import LifeLaws
from metromodel.pavement.results import Quantity, Station, Survey
from metromodel.pavement.structure import Response, Structure
from metromodel.pavement.survey_file import read_survey
from metromodel.pavement.surveying import assess, assess_survey

__all__ = [
    "Basin",
    "LifeLaws",
    "Quantity",
    "Response",
    "Station",
    "Structure",
    "Survey",
    "Tolerances",
    "assess",
    "assess_survey",
    "read_survey",
]
