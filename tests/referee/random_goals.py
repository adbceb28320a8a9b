"""Seeded, hard, small problems to a goal: rare exits, traps, and cycles of every sign."""

import math
import random
from dataclasses import replace

import infra_mdp as im
from tests.referee.drawing import Case, call, draw_costs, draw_limits
from tests.referee.goals import GoalProcess
from tests.referee.random_mdps import (
    MOST_POLICIES,
    draw_action_counts,
    draw_measure,
    draw_row,
    exact_policy,
    exact_process,
)


def goal_case(seed):
    rng = random.Random(f"goal {seed}")
    keywords = draw_arrays(rng)
    names, sign = list(keywords["measures"]), objective_of(keywords)[1]
    if rng.random() < 0.1:
        add_ring(rng, keywords)
    lure_limits = add_lure(rng, keywords) if rng.random() < 0.3 else []
    process = exact_process(keywords, 1)
    minimize = names[0] if names and rng.random() < 0.1 else None
    if minimize:
        names[0] = process.objective
        process, sign = replace(process, objective=minimize), 1
    strictest = GoalProcess.of(process, process.pairs[0].amounts)
    limits = [*draw_goal_limits(rng, strictest, names), *lure_limits]
    policy = rng.choice(["randomized", "randomized", "deterministic"])
    if rng.random() < 0.15:
        limits = limits[1:]  # so that a measure is only reported
    process = GoalProcess.of(process, [limit.measure for limit in limits])
    return Case(
        source=call("im.MDP.from_arrays", **keywords, discount_factor=1),
        processes=[process],
        sign=sign,
        limits=limits,
        policy=policy,
        read_policy=lambda policy: (process, exact_policy(process, policy)),
        valued_states=tuple(range(len(process.initial))),
        minimize=minimize,
    )


def draw_arrays(rng):
    """Return the keywords of ``MDP.from_arrays``. The last state is a goal."""
    count = rng.randint(2, 6)
    actions = [
        max(each, rng.randint(1, 2)) for each in draw_action_counts(rng, count, MOST_POLICIES)
    ]
    pairs = [(state, action) for state in range(count) for action in range(actions[state])]
    rows = dict(zip(pairs, draw_rows(rng, count, pairs), strict=True))
    is_free = {pair: rng.random() < 0.08 or pair[0] == count - 1 for pair in pairs}

    def table(values, missing=0.0):
        entries = {x: 0.0 if is_free[x] else value for x, value in zip(pairs, values, strict=True)}
        return [[entries.get((s, a), missing) for a in range(max(actions))] for s in range(count)]

    sign = rng.choice([1, 1, 1, -1])
    objective = table([sign * x for x in draw_amounts(rng, rows, draw_costs)], sign * math.inf)
    if actions[-1] > 1 and rng.random() < 0.2:
        objective[-1][1] = sign * 7.0  # a needless action in the goal
    names = ["load", "wear"][: rng.choice([0, 1, 1, 1, 2, 2])]
    spread = [1 / count] * count if rng.random() < 0.5 else draw_row(rng, count, 0, 0.3)
    return {
        "transitions": [
            [rows.get((state, action), rows[state, 0]) for state in range(count)]
            for action in range(max(actions))
        ],
        "costs" if sign > 0 else "rewards": objective,
        "measures": {name: table(draw_amounts(rng, rows, draw_measure)) for name in names},
        "initial": certainly(0, count) if rng.random() < 0.7 else spread,
    }


def add_lure(rng, keywords):
    """Let a state away from the start circle, on a measure of its own. Return the limits on that.

    The cycle either gains and uses up an allowance, or is needed to reach a quota. The way to it
    may be barred by a limit, or be free.
    """
    objective, _ = objective_of(keywords)
    if len(objective) < 3:
        return []
    state, is_quota = rng.randrange(1, len(objective) - 1), rng.random() < 0.4
    if rng.random() < 0.25:
        for row in objective:
            row[:] = [0.0 if math.isfinite(value) else value for value in row]
    add_action(keywords, {state: (state, rng.choice([0, 1] if is_quota else [-1, -20]))})
    rounds = keywords["measures"]["rounds"] = [[0.0] * len(row) for row in objective]
    rounds[state][-1] = 1.0
    limits = [im.Limit("rounds", **{"at_least" if is_quota else "at_most": rng.choice([0.5, 4])})]
    if rng.random() < 0.25:
        keywords["measures"]["entries"] = [
            [float(each != state and moves[each][state] > 0) for moves in keywords["transitions"]]
            for each in range(len(objective))
        ]
        limits = [im.Limit("entries", at_most=0), *limits[: rng.randint(0, 1)]]
    return limits


def add_ring(rng, keywords):
    """Join three states in a ring whose costs cancel in decimal, but not in binary."""
    if (count := len(keywords["initial"])) > 3:
        states, sign = rng.sample(range(count - 1), 3), rng.choice([1, -1])
        steps = zip(states[1:] + states[:1], (sign * 0.3, sign * -0.1, sign * -0.2), strict=True)
        add_action(keywords, dict(zip(states, steps, strict=True)))


def add_action(keywords, steps):
    """Give some states one more action, as {state: (next state, cost)}. No measure counts it."""
    objective, sign = objective_of(keywords)
    count = len(objective)
    targets, costs = zip(*(steps.get(x, (x, math.inf)) for x in range(count)), strict=True)
    keywords["transitions"].append([certainly(target, count) for target in targets])
    for row, cost in zip(objective, costs, strict=True):
        row.append(sign * cost)
    for table in keywords["measures"].values():
        for row in table:
            row.append(0.0)


def objective_of(keywords):
    return (keywords["costs"], 1) if "costs" in keywords else (keywords["rewards"], -1)


def certainly(state, count):
    return [float(state == each) for each in range(count)]


def draw_rows(rng, count, pairs):
    """Yield each pair's chances. Sure moves make cycles, and most first actions may end."""
    goal, rarity = count - 1, rng.choice([0, 0.2, 0.5])
    sureness = rng.choice([0.2, 0.5, 0.9])
    trap = rng.randrange(1, goal) if goal > 1 and rng.random() < 0.2 else None
    for state, action in pairs:
        if state in (goal, trap):
            yield certainly(state, count)
        elif action == 0 and rng.random() < 0.7:
            yield draw_row(rng, count, rng.randint(state + 1, goal), rarity)
        elif rng.random() < sureness:
            yield certainly(state if rng.random() < 0.3 else rng.randrange(count), count)
        else:
            yield draw_row(rng, count, state if rng.random() < 0.4 else None, rarity)


def draw_amounts(rng, rows, draw_usual):
    """Draw an amount for each pair: as for any MDP, or in a way that makes cycles matter."""
    style = rng.random()
    if style < 0.5:
        return draw_usual(rng, len(rows))
    if style < 0.65:
        return [float(rng.choice([0, 0, 0, 1, 2])) for _ in rows]
    if style < 0.8:
        return [float(rng.choice([-1, 0, 1, 1, 2, 3])) for _ in rows]
    # Sure moves pay a difference of heights, so their cycles cancel, exactly or but for rounding.
    unit = rng.choice([1, 1, 10])
    heights = [rng.randint(-9, 9) for _ in next(iter(rows.values()))]
    return [
        (heights[row.index(1)] - heights[state] + rng.choice([0, 0, 0, 1])) / unit
        if row.count(0) == len(row) - 1
        else float(rng.randint(0, 20))
        for (state, _), row in rows.items()
    ]


def draw_goal_limits(rng, process, measures):
    """Draw the usual limits, and round ones that bar a pair or call for going round a cycle."""
    if not process.deterministic_occupations:
        return []
    limits = draw_limits(rng, [process], measures)
    for k, measure in enumerate(measures):
        if rng.random() < 0.3:
            side = rng.choice(["at_most", "at_most", "at_least"])
            limits[k] = im.Limit(measure, **{side: rng.choice([0, 0.5, 1, 3, 10, 50])})
    return limits
