"""Reads inspection records, transition matrices and cost tables from an agency's own files.

``reading.py`` has ``read_records`` and ``read_readings``, which take files through these, in order:

- ``gathering.py``: reads each file as a sheet, and puts the entries of all end to end.
- ``nbi.py``: names the columns of a National Bridge Inventory file.
- ``columns.py``: chooses a sheet's columns for each role.
- ``entries.py``: takes the entries out of a sheet, with ``pairs.py`` where each row is a pair.
- ``surveys.py``: dates a file without a column of times by its name.
- ``layouts.py``: reads ratings and times. ``values.py`` reads ids, works and covariates.
- ``coordinates.py``: reads where assets are, for tables of assets too.
- ``ordering.py``: orders the entries as visits. ``identity.py`` says which are of one asset.
- ``snapshots.py``: tells whether each asset was seen only once.
- ``unused.py``: refuses, or warns of, the options that the layout has no use for.
- ``understood.py``: tells the user how the files were read.

``continuous.py`` goes on to fit a law to readings. ``tables.py`` reads matrices and costs.
"""

from infra_mdp.reading.records.continuous import fit_continuous
from infra_mdp.reading.records.reading import read_readings, read_records
from infra_mdp.reading.records.tables import read_costs, read_matrix

__all__ = ["fit_continuous", "read_costs", "read_matrix", "read_readings", "read_records"]
