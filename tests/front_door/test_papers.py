import pandas as pd
import pytest
from matplotlib.figure import Figure

from infra_mdp import papers

# What each figure must say of itself.
FOOTNOTES = {
    "jido": {f"figure-{number}.png": "Departs from the paper" for number in (1, 4, 6, 7)},
    "tamura": {f"figure-{number}.png": "fitted" for number in range(2, 9)},
}


def test_reproduce_writes_a_papers_figures(command, tmp_path):
    assert "Aoki" in command("reproduce", "aoki", "-o", "out").out
    written = {path.name for path in (tmp_path / "out" / "aoki").iterdir()}
    figures = {"figure-1.png", "figure-1-forecasts.png", "figure-2.png"}
    tables = {"figure-1-data.csv", "figure-1-forecasts-data.csv", "figure-2-data.csv"}
    assert written == {*figures, *tables, "figure-2-points.csv", "index.txt"}
    forecasts = pd.read_csv(tmp_path / "out" / "aoki" / "figure-1-forecasts-data.csv")
    assert forecasts.groupby("curve")["Chance (%)"].sum().tolist() == pytest.approx([100, 100])
    assert "did you mean 'aoki'" in command("reproduce", "aok").err


@pytest.mark.parametrize("paper", papers.NAMES[1:])
def test_every_figure_has_its_data_and_says_where_it_departs(paper, tmp_path, monkeypatch):
    def save_only_the_footnote(figure, path, **settings):
        path.write_text(figure.get_supxlabel(), "utf-8")

    monkeypatch.setattr(Figure, "savefig", save_only_the_footnote)
    papers.reproduce([paper], tmp_path)
    pictures = list((tmp_path / paper).glob("*.png"))
    assert pictures
    for picture in pictures:
        assert len(pd.read_csv(picture.with_name(f"{picture.stem}-data.csv"))) > 1
    for name, words in FOOTNOTES.get(paper, {}).items():
        assert words in (tmp_path / paper / name).read_text("utf-8")
