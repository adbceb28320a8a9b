"""What a certificate may say about how its answer was reached."""

STALLED = "Value iteration had not settled after its most sweeps, so policy iteration finished."
EXACT_FRACTIONS = (
    "Double precision was not enough here, so policy iteration ran in exact fractions."
)
LP_REPLACED = "The LP's own solution failed the check, so policy iteration replaced it."
SEARCHED_FOR_NO_MEMORY = (
    "Policy iteration searched the equally good policies for one that needs no memory."
)
SEARCHED_FOR_A_WAY_IN = (
    "The best flow used a cycle that it never entered, so policy iteration searched, in exact "
    "fractions, among the flows that a policy can have."
)
CYCLE_CANCELS = "A cycle whose amounts cancel but for rounding was taken to gain nothing."
LP_CORRECTED = "Policy iteration corrected the LP's action in a state that is very seldom visited."
STEPWISE = "Among these policies the objective moves in steps, so the shadow prices are 0."
THRESHOLDS_ENUMERATED = "Every threshold rule was evaluated exactly."
UNPROVEN_OPTIONS = "Options that cannot be best show the best policy found there, without a proof."
SOLVED_AS_IT_STANDS = (
    "Added rows use other variables. HiGHS calls this policy optimal, but our own bound is that "
    "of the problem without limits, and there are no prices."
)
LP_FINISHED = "The LP did not settle on every step, so policy iteration solved the rest."
REPAIRED = (
    "Rounding left the optimum past a limit, so a policy that keeps the limits replaced it. "
    "The bound and the shadow prices are the optimum's."
)
THETAS_ENUMERATED = "Every distinct theta rule was evaluated exactly; other policies may do better."
ROUNDED = (
    "Rounded from the best randomized policy, whose objective is the bound. "
    "Among deterministic policies the objective moves in steps, so the shadow prices are 0."
)
TUNED = (
    "The best of {} rules of the paper's kind, by simulation; the figures come from fresh runs. "
    "Another policy may do better."
)
STEPPED = "The paper's steps of one period bias the cost; the interval covers sampling error only."
NO_RANDOMNESS = (
    "The expected path leaves out all randomness: evaluate() gives this rule's true cost."
)
STEADIEST_FOR_ITS_MEAN = "No policy with the same mean has less variance."
ABOUT_ONE_TARGET = (
    "The LP measured the variance about {:,.6g}. "
    "Another target may do better, so its bound and prices hold only for this one."
)
AMONG_THRESHOLDS = "This is the best single threshold within the limits."
WITH_MARGIN = (
    "The policy was solved at the fitted hazards under tighter limits. It is the cheapest found "
    "with this confidence, and its shadow prices are those of the tighter limits."
)
WITHOUT_MARGIN = "This curve is drawn at the fitted hazards, without the margin for confidence."
CLOSEST = (
    "No plan keeps every rule. This one misses them least: the first year counts before the "
    "others, and mandatory treatments before limits."
)
WEIGHED_BY_CLASS = (
    "this plan weighs whole classes by {}, and every unit within a class alike: "
    "the work list weighs each asset"
)
WHOLE_ASSETS = (
    "These checks are of the list in whole assets. The bound is that of the plan in shares, which "
    "whole assets can seldom reach."
)
RULE_ON_RATINGS = (
    "The figures are exact, and the limits are checked. The rule is the best of the form “repair "
    "from a rating on, and a share of the one before”, unless a local search over all shares beat "
    "it. That none is better is not proven: policy='history' gives a bound on every policy."
)
RULES_ENUMERATED = (
    "Every such rule on the latest rating was evaluated. One that remembers may do better."
)
WITH_MEMORY = (
    "The controller's figures are exact. The bound is that of the occupation LP over beliefs, and "
    "holds for every policy that repairs the worst rating."
)
