"""Case files: a model, its limits and its settings in TOML.

``case.py`` has ``read_case``, which takes a file through these, in order:

- ``examples.py``: finds a shipped example by its name.
- ``document.py``: reads the file as plain data, and changes it by dotted keys, as ``--set`` does.
  ``typed.py`` mends slips in its TOML.
- ``section.py``: hands out each table with its place in the file, for errors.
- ``limits.py``: reads ``[limits]``.
- One file for each kind of model reads ``[model]``: ``aggregated.py``, ``impulse.py``,
  ``inspection.py``, ``leveling.py``, ``mdp.py``, ``pavement.py`` and ``portfolio.py``.
- For a portfolio, ``asset_classes.py``, ``components.py``, ``named_assets.py`` and ``budgets.py``.
- ``deterioration.py``, ``treatments.py`` and ``cost_functions.py``: the parts that those share.
"""
