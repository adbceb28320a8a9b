"""How a workbook's sheets lie on paper."""

from typing import Any

from mdp_models.core.language import chosen_language

A3, A4 = 8, 9  # as spreadsheets number them


def set_page(sheet: Any, paper: int | None = None) -> None:
    """Fit a sheet across the page, under its name. In English, the reader's own paper is used."""
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_setup.paperSize = paper or (A4 if chosen_language() == "ja" else None)
    sheet.oddHeader.left.text = "&A"  # the sheet's name
    sheet.oddFooter.right.text = "&P / &N"  # the page, and how many there are
