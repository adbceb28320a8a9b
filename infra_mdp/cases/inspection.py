"""Reads an inspection model from a case file."""

from dataclasses import replace
from typing import Any

from infra_mdp.cases.deterioration import build_graded, read_matrix
from infra_mdp.cases.section import Section
from infra_mdp.cases.treatments import read_treatments
from mdp_models.inspection.model import InspectionModel


def read_model(section: Section) -> InspectionModel:
    """Read the keywords of ``InspectionModel``. It takes its fit's rating errors unless told."""
    model = build_graded(
        section, InspectionModel, treatments=read_treatments, rating_errors=_read_rating_errors
    )
    fit = section.fits.get(section["deterioration"].place)
    fitted_errors = getattr(fit, "rating_errors", None)
    if "rating_errors" in section or fitted_errors is None:
        return model
    return replace(model, rating_errors=fitted_errors)


def _read_rating_errors(section: Section) -> Any:
    """Read a matrix, or false for ratings that are exact."""
    return None if section.value is False else read_matrix(section)
