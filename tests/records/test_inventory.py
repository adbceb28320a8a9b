"""The National Bridge Inventory, under each of its kinds of heading."""

import pytest

import infra_mdp as im

ELEMENTS = "<FHWAELEMENT>\n<FHWAED><STRUCNUM>X0</STRUCNUM><CS1>80</CS1></FHWAED>\n</FHWAELEMENT>\n"
DECLARATION = '<?xml version="1.0" standalone="yes"?>\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DECLARATION + ELEMENTS, "element data, in XML.*not offered"),
        (ELEMENTS, "element data, in XML.*not offered"),
        (DECLARATION + "<Workbook>\n</Workbook>\n", "is XML or a web page"),
        ("\n<!DOCTYPE html>\n<html></html>\n", "is XML or a web page"),
    ],
)
def test_markup_is_named_and_refused(tmp_path, text, message, encoding):
    (tmp_path / "data.xml").write_text(text, encoding)
    with pytest.raises(im.ModelError, match=message):
        im.read_records(tmp_path / "data.xml", nbi="deck")
