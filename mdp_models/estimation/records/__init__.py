"""Inspections ready to fit, with an account of every row that they came from.

The readers of files, or ``Records``' own constructors, hand their rows to these, in order:

- ``graded.py``: pairs the visits to each asset, as ``Records``.
- ``readings.py``: holds measured levels, as ``Readings``. These are not paired.
- ``missing_codes.py``: spots numbers that stand for "not measured".
- ``presentation.py``: puts either in words and tables, and warns of what may bias a fit.
"""

from mdp_models.estimation.records.graded import Records
from mdp_models.estimation.records.readings import Readings

__all__ = ["Readings", "Records"]
