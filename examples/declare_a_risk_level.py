"""Find the cheapest inspection policy for a risk level, and see what that level costs."""

import infra_mdp as im

# All figures here are illustrative.
model = im.InspectionModel(
    deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.3, 0.35]),
    repair_costs=[0, 900, 1000, 1200, 1600],
    inspection_cost=30,
    discount_rate=0.04,
)
result = im.solve(model, constraints=[im.RiskLimit(0.02)])
print(result)

saving = -0.001 * result.shadow_prices["risk"]
print(f"\nAllowing 2.1% in place of 2% would save about {saving:.1f}.")

try:
    im.solve(model, constraints=[im.RiskLimit(0.0001)])
except im.InfeasibleError as error:
    print(f"0.01% is out of reach: the least risk is {error.best_attainable:.4%}.")
