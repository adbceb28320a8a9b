"""A whole network of asset classes, planned over a horizon under yearly budgets.

The files, in the order that data passes through them:

    asset_class, model   what the user states
    assets               named assets and their projects, for a work list
    lowering             turns the model into a Network. Only here is a state taken to be a grade
    network              one year's MDP, and every question about its states and pairs
    inventory            places named assets in a Network, and turns projects into barred pairs
    outcome, shortfall   what the solvers hand back, in numbers: a plan, or why there is none
    programme            names assets for the years after the first
    policy               the plan as the user keeps it
    presentation/        words, tables and charts
"""

from mdp_models.portfolio.asset_class import AssetClass
from mdp_models.portfolio.assets import Project
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.policy import PortfolioPolicy

__all__ = ["AssetClass", "PortfolioModel", "PortfolioPolicy", "Project"]
