"""How answers read: in a terminal, in a notebook and in charts."""

import subprocess
import sys
from dataclasses import replace

import pytest

import infra_mdp as im
from infra_mdp.cases.examples import example_paths
from infra_mdp.plots import palette, style
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Curves, Series, StateDiagram
from mdp_models.core.table import Table
from tests.front_door.test_every_example import solved

SCRIPT = "<script>alert(1)</script>"


@pytest.mark.parametrize(
    ("caption", "value", "error", "shown"),
    [
        (Caption("Cost", "dollars"), 322_784_375, 0.18 * 322e6, "323 million dollars"),
        (Caption("Cost", "dollars"), 322_784_375, 2e8, "320 million dollars"),
        (Caption("Cost"), 317.9554, None, "318"),
        (Caption("Assets"), 12_345, None, "12,345"),
        (Caption("Risk", kind="share"), 0.002, None, "0.2%"),
        (Caption("Chance", kind="share"), 0.9999, 0.1, "99.99%"),
        (Caption("Kept", kind="flag"), 1.0, None, "yes"),
        (Caption("First year", kind="year"), 2027, None, "2027"),
    ],
)
def test_a_figure_shows_the_digits_that_it_supports(caption, value, error, shown):
    assert caption.amount(value, error=error) == shown


def test_a_shadow_price_reads_as_a_sentence():
    (sentence,) = solved("deck")[1].price_sentences()
    assert "lowers the life-cycle cost at a rate of 1.5 " in sentence
    assert "for each 0.1 percentage points" in sentence
    assert sentence in str(solved("deck")[1])


@pytest.mark.parametrize("name", example_paths())
def test_every_example_has_a_short_headline_and_plain_names(name):
    result = solved(name)[1]
    assert 0 < len(result.headline) <= 70
    assert [key for key in ("objective", *result.metrics) if key not in result.captions] == []


@pytest.mark.parametrize("name", example_paths())
def test_models_policies_and_results_display_in_a_notebook(name):
    case, result = solved(name)
    doubted = replace(result, summary=SCRIPT, cautions=(SCRIPT,))
    for thing in (replace(case.model, cost_unit=SCRIPT), doubted):
        assert "&lt;script&gt;" in thing._repr_html_()
        assert "<script>" not in thing._repr_html_()
    assert result.policy._repr_html_().startswith("<div")


def test_studies_fits_and_records_display_in_a_notebook():
    case = im.read_case("deck", {"frontier.points": 3, "model.cost_unit": SCRIPT})
    (fit,) = solved("records")[0].fits.values()
    records = im.read_records(
        example_paths()["records"].with_name("simulated_records.csv"), grades=5
    )
    for thing in (case.frontier(), case.compare(), fit, records):
        assert "<table>" in thing._repr_html_()
        assert "<script>" not in thing._repr_html_()


def test_wide_letters_and_accents_line_up_in_a_terminal():
    table = Table({"橋梁名": ["新橋", "ﾊｼ", "Cafe\u0301", "a\nb"], "x": [1, 2, 3, 4]})
    assert str(table).splitlines() == [
        "橋梁名  x",
        "新橋    1",
        "ﾊｼ      2",
        "Cafe\u0301    3",
        "a b     4",
    ]


def test_an_action_has_one_colour_in_all_charts():
    bars = Curves(
        "", "", "", tuple(Series(x, 1, 1, "bars") for x in ("seal", "overlay", "rebuild"))
    )
    diagram = StateDiagram("", ("1", "2", "3"), ("keep", "Rebuild", "overlay"), ())
    first, second = (palette.colours_for(chart, [bars, diagram]) for chart in (bars, diagram))
    assert (first["rebuild"], first["overlay"]) == (second["Rebuild"], second["overlay"])
    assert len(set(first.values())) == len(set(second.values())) == 3


def test_a_font_is_found_though_matplotlibs_cache_lacks_it(monkeypatch):
    from matplotlib.font_manager import fontManager

    if not (fonts := style.settings()["font.family"][1:]):
        pytest.skip("no Japanese font is installed")
    files = {font.fname for font in fontManager.ttflist if font.name in fonts}
    stale = [font for font in fontManager.ttflist if font.fname not in files]
    monkeypatch.setattr(fontManager, "ttflist", stale)
    style._japanese_fonts.cache_clear()
    assert style.settings()["font.family"][1] == fonts[0]


def test_a_chart_draws_without_anything_being_set_up_first():
    script = (
        "from mdp_models.core.charts import *\nfrom mdp_models.core.studies import Frontier\n"
        "chart = Curves('Title', 'x', 'y', (Series('a', [1, 2], [3, 4]),))\n"
        "print(Frontier(model='', summary='', tables={}, charts={'a': chart}).plot().get_title())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "Title\n", done.stderr
