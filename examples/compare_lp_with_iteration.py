"""Solve one constrained problem by LP, policy iteration and value iteration."""

import infra_mdp as im

case = im.read_case("deck")
comparison = im.compare(case.model, constraints=[im.RiskLimit(0.005)])
print(comparison, end="\n\n")

for method, result in comparison.results.items():
    print(
        f"{method}: the price of risk is {result.shadow_prices['risk']:,.2f}. {result.certificate}"
    )
