"""Centring, scaling and change of basis: done once for every backend, and undone afterwards.

Nothing here can make a verified answer wrong, since certificates are checked on the original
data. It decides how often the solver's answer passes that check.
"""

from metromodel_solvers.conditioning.change import Change, ScaledObjective, ScaledRows
from metromodel_solvers.conditioning.choice import choose_change, possible_changes

__all__ = ["Change", "ScaledObjective", "ScaledRows", "choose_change", "possible_changes"]
