import pytest

from mdp_models.core.captions import Caption
from mdp_models.core.language import say, say_counted, speaking
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, duration
from mdp_models.core.wording import listed
from tests.language.scrambling import english_in, scrambled, scrambling
from tests.language.source import faults_in


def test_the_made_up_language_keeps_fields_and_nothing_else():
    assert scrambled("Add {count:,} to {name!r}.") == "{name!r}. фп {count:,} Агг"


def test_a_language_holds_only_within_its_block():
    with speaking(scrambling()):
        assert listed(["A", "B"]) == "B аог A"
        assert say("") == ""
    assert listed(["A", "B"]) == "A and B"


@pytest.mark.parametrize(("count", "words"), [(1, "1 year"), (1.0, "1 year"), (1.5, "1.5 years")])
def test_a_count_picks_its_plural(count, words):
    assert duration(count, "year") == words
    with speaking(scrambling()):
        assert duration(count, "year") == scrambled(words)


def test_a_count_can_be_shown_otherwise():
    assert say_counted("{count} row", "{count} rows", 1200, count="1,200") == "1,200 rows"


def test_users_text_stays_as_typed():
    table = Table({"asset": ["yes"], "status": ["yes"]}, "", {"status": Caption("", kind="term")})
    with speaking(scrambling()):
        assert (cost_name("yes"), duration(2, "season")) == ("yes", "seasons 2")
        assert listed(["{braces}", "{0}"]) == "{0} аог {braces}"
        assert table.cells(1) == [["yes", scrambled("yes")]]
        assert not english_in(cost_name("cost units"))
    assert table["status"].tolist() == ["yes"]


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ('raise ModelError(f"{name} is too large")', "English outside"),
        ('words = first + " and " + second', "English outside"),
        ('say(f"{name} is too large")', "one plain string"),
        ('say("a" if one else "b")', "one plain string"),
        ('say("{} is too large")', "plain name"),
        ('say("{name} is too large", nmae=1)', "are given"),
        ('say("{name}", name="too large")', "English outside"),
    ],
)
def test_text_that_cannot_be_translated_is_found(code, fault):
    assert any(fault in found for _, found in faults_in(code))


def test_sound_text_passes():
    assert not faults_in('say_counted("a row of {x}", "{count} rows of {x}", n, x=say(KEPT))')
