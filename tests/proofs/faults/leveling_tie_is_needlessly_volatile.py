"""Among policies of the least mean cost, a model about leveling must return a steady one."""

import infra_mdp as im

law = im.MarkovDeterioration([[0.90, 0.05, 0.05], [0, 0.85, 0.15], [0, 0, 1]])
model = im.LevelingModel(facilities=50, repair_costs=[0, 1, 1], deterioration=law)
limits = [im.RiskLimit(0.06)]
cheapest = im.solve(model, limits)
as_cheap = im.MeanCostLimit(cheapest.objective * (1 + 1e-7))
steadiest = im.solve(model, [*limits, as_cheap], minimize="variance")
assert cheapest.metrics["variance"] < 1.05 * steadiest.objective, (
    cheapest.metrics,
    steadiest.objective,
)
