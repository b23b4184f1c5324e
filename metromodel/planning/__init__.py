"""The accuracy to be had from measuring, told before measuring."""

from metromodel.planning.estimator import Estimator
from metromodel.planning.problem import Plan
from metromodel.planning.results import PlanAccuracy, PlanMembership, RequiredError

__all__ = ["Estimator", "Plan", "PlanAccuracy", "PlanMembership", "RequiredError"]
