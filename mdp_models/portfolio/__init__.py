"""A whole network of asset classes, planned over a horizon under yearly budgets.

The files, in the order that data passes through them:

    component, asset_class, model
                         what the user states; class_rules checks the rules that go by rating
    holdings, assets     what a class holds today; named assets and their projects
    states, moves        what is known of one asset and may be done with it; how it then moves
    sizes, cohorts       which assets are planned together
    lowering             lays the cohorts side by side, as a Network
    network              one year's MDP, and every question about its states and pairs
    measures, ratings    what limits bound; the share at each rating
    inventory            places named assets in a Network, and turns projects into barred pairs
    outcome, shortfall   what the solvers hand back, in numbers: a plan, or why there is none
    programme            names assets for the years after the first
    policy, choices      the plan as the user keeps it, and the names of a network's pairs
    presentation/        words, tables and charts
"""

from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.assets import Project
from mdp_models.portfolio.component import Component
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.policy import PortfolioPolicy

__all__ = ["AssetClass", "Component", "PortfolioModel", "PortfolioPolicy", "Project"]
