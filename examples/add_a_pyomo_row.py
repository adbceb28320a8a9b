"""Add a rule of your own to the linear program, and solve it back to a Result."""

import pyomo.environ as pyo

import infra_mdp as im

case = im.read_case("deck")
lp = im.formulate(case.model, case.constraints)

# occupation[grade, action] is the share of decks at a survey with that grade and action.
# Illustrative rule: the crew for grade 5 can take 4% of the decks at most.
lp.crew = pyo.Constraint(expr=lp.occupation[5, "repair"] <= 0.04)

result = im.solve(lp)
print(result.summary)
print(f"One more point of crew capacity is worth {-0.01 * result.shadow_prices['crew']:.2f}.")
