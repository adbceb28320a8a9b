"""Reads inspection records, transition matrices and cost tables from an agency's own files."""

from infra_mdp.reading.records.continuous import fit_continuous
from infra_mdp.reading.records.reading import read_readings, read_records
from infra_mdp.reading.records.tables import read_costs, read_matrix

__all__ = ["fit_continuous", "read_costs", "read_matrix", "read_readings", "read_records"]
