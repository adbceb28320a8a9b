"""Under a budget, the level that a refusal names is kept, and a slightly tighter one is not."""

import numpy as np
import pytest

import infra_mdp as im

rng = np.random.default_rng(0)
moves = im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.15]).after(2).cumsum(axis=1)
visits = [rng.choice(3, 60, p=[0.5, 0.3, 0.2])]
for _ in range(3):
    visits.append((rng.random(60)[:, None] > moves[visits[-1]]).sum(axis=1).clip(0, 3))
records = im.Records.from_histories(
    np.tile(np.arange(60), 4), np.repeat([2000, 2002, 2004, 2006], 60), np.ravel(visits) + 1, 4
)
decks = im.AssetClass(
    name="Decks",
    deterioration=im.fit_deterioration(records).deterioration,
    condition=[500, 350, 130, 20],
    repair_costs=[0, 5, 6, 8],
    must_treat=[4],
)
model = im.PortfolioModel(classes=[decks], years=8, discount_rate=0.04, budgets=1057)

with pytest.raises(im.InfeasibleError) as refusal:
    im.solve(model, im.RiskLimit(0.01, confidence=0.9))
named = refusal.value.best_attainable
assert im.solve(model, im.RiskLimit(named, confidence=0.9)).metrics["chance_of_meeting_risk"] >= 0.9
with pytest.raises(im.InfeasibleError):
    im.solve(model, im.RiskLimit(0.97 * named, confidence=0.9))
