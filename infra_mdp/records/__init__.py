"""Reads inspection records, transition matrices and cost tables from an agency's own files."""

from infra_mdp.records.reading import read_records
from infra_mdp.records.tables import read_costs, read_matrix

__all__ = ["read_costs", "read_matrix", "read_records"]
