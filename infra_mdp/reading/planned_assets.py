"""From what a user gives to the assets that a plan takes: checked, up to date and in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from infra_mdp.reading.ages import age_cautions
from infra_mdp.reading.asset_sources import further_columns, listing_of
from infra_mdp.reading.asset_tables import AssetColumns
from infra_mdp.reading.edited_lists import done_in_words, read_edited_lists
from infra_mdp.reading.sheets import ColumnName
from mdp_models.core import checks
from mdp_models.core.treatment import warn_of
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.assets import Assets
from mdp_models.portfolio.done_work import with_work_done
from mdp_models.portfolio.edits import EditedList, first_years_work
from mdp_models.portfolio.model import weights_used
from mdp_models.portfolio.priority import SIZE, in_order_of_priority
from mdp_models.portfolio.selection import column_names


@dataclass(frozen=True, kw_only=True)
class AssetSource:
    """Some assets as they were given, with the keywords of ``work_list`` that bear on them."""

    assets: Any
    edited: Any = ()
    priority: str | None = None
    columns: Mapping[str, ColumnName] = field(default_factory=dict)
    keep: Sequence[str] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)

    def read(self, model: PortfolioModel) -> tuple[Assets, EditedList | None]:
        """Return the assets, and any edited list for the plan's first year. Warn of any doubts."""
        needed = AssetColumns.of(model.classes)
        kept = self._kept_columns(model)
        listing = listing_of(self.assets, needed, self.columns, kept, self.where, self.reading)
        lists, of_lists = read_edited_lists(self.edited, model)
        own_list = first_years_work(lists, model)
        earlier = (each for each in lists if each is not own_list)
        done = [work for each in earlier for work in each.rows if work.done_in]
        outcome = with_work_done(listing.checked(model), model, done)
        understood, of_done = done_in_words(outcome, model)
        assets = in_order_of_priority(outcome.assets, model, self.priority)
        of_ages = age_cautions(model, assets.names, assets.classes, assets.holdings.inspected)
        cautions = (*assets.cautions, *of_lists, *of_done, *of_ages)
        said_already = model.for_limits(()).cautions()  # A limit cannot be judged without assets.
        warn_of(caution for caution in cautions if caution not in said_already)
        understood = [*assets.understood, *understood]
        return replace(assets, cautions=cautions, understood=tuple(understood)), own_list

    def _kept_columns(self, model: PortfolioModel) -> list[str]:
        kept = list(checks.items("keep", self.keep))
        needed = [*weights_used(model), *column_names(model.limited)]
        if self.priority is not None and checks.text("priority", self.priority) != SIZE:
            needed.append(self.priority)
        return kept + further_columns(needed, kept)
