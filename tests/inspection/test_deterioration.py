import numpy as np
import pytest

import infra_mdp as im


def test_a_rounded_published_matrix_is_renormalised_with_a_warning(public_data):
    table = np.genfromtxt(public_data / "bridge_deck_published_matrix.csv", delimiter=",")[1:]
    with pytest.warns(im.ModelWarning, match="grade 1 sums to 1.0001.*renormalised"):
        published = im.MarkovDeterioration(table[:, 1:8])
    assert published.matrix.sum(axis=1) == pytest.approx(1, abs=1e-15)
    shipped = im.read_case("deck").model.deterioration
    assert list(shipped.hazards) == list(table[:6, 8])
    assert shipped.matrix == pytest.approx(table[:, 1:8], abs=1e-4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0, 0.9, 0.07], "row for grade 2 sums to 0.97, not 1: check that row, or pass normalize"),
        ([0, np.nan, 1], "row for grade 2 has NaN at grade 2"),
        ([0, 1.1, -0.1], "row for grade 2 has -0.1 at grade 3"),
        ([0.1, 0.9, 0], "row for grade 2 moves to the better grade 1"),
    ],
)
def test_bad_rows_are_named(row, message):
    with pytest.raises(im.ModelError, match=message):
        im.MarkovDeterioration([[0.9, 0.1, 0], row, [0, 0, 1]])


def test_rounding_is_told_and_normalize_is_silent():
    with pytest.warns(im.ModelWarning, match="renormalised"):
        im.MarkovDeterioration([[0.6667, 0.3334], [0, 1]])
    assert im.MarkovDeterioration([[3, 1], [0, 5]], normalize=True).matrix[0, 0] == 0.75


def test_time_in_the_worst_grade_has_a_closed_form_with_two_grades():
    law = im.MarkovDeterioration.from_hazards([0.3])
    assert law.time_in_worst(4) == pytest.approx([4 - (1 - np.exp(-1.2)) / 0.3, 4])
    assert im.MarkovDeterioration([[0.5, 0.5], [0, 1]]).time_in_worst(2)[0] == 0.25 + 0.625


def test_nearly_equal_hazards_give_poissons_law():
    law = im.MarkovDeterioration.from_hazards([3, 3 * (1 + 1e-15), 3])
    assert law.matrix[0, :3] == pytest.approx(np.exp(-3) * np.array([1, 3, 4.5]), rel=1e-12)
