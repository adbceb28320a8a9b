"""A bound on every policy that remembers: the occupation LP over a grid of beliefs.

A belief is the chance of each true grade, given the ratings since the last repair. Each posterior
is split over the grid so that its mean is kept, as if someone told us a little more. That can only
help, so the LP's optimum bounds the true one. Beliefs that carry much flow, and are split widely,
join the grid in the next round.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from formulations.common.effort import Effort
from formulations.common.family import Request
from formulations.discrete.candidate import Candidate
from formulations.discrete.problem import Problem, limit_rows
from formulations.discrete.randomized import RandomizedSolver
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.limits import Limit
from mdp_models.core.sparse import SparseMDP
from mdp_models.inspection.rated import KEPT, REPAIRED, RatedSurvey

# A posterior is split over so many beliefs at most, besides the sure ones. That is more than the
# 16 grades that a model may have, and still a small least-squares problem.
_NEIGHBOURS = 24
# In that problem, keeping the mean weighs this much more than using near beliefs, so that it wins.
_EXACTNESS = 1e3
# Far more steps than SciPy's default of 3 a weight, as running out of them is an error.
_STEPS_PER_WEIGHT = 100
# A smaller weight would only add a tiny coefficient to the LP. The sure beliefs take it over.
_NEGLIGIBLE_WEIGHT = 1e-9
# Distances run from 0 to 1.41. A posterior as near as this to the grid is not worth a new state.
_SAME_BELIEF = 2e-3


@dataclass(frozen=True, eq=False)
class BeliefGrid:
    """Some beliefs, with what the next survey may show of an asset that is kept at each.

    An origin is a belief, or last an asset that was just repaired. The worst rating is left out of
    the ratings below: it always brings a repair, so it needs no belief.

    Attributes:
        beliefs: By [belief][true grade]. The first are the sure ones, one for each grade.
        chances: Of each rating at the next survey, by [origin][rating].
        posteriors: The belief after that rating, by [origin][rating][true grade].
        distances: By [posterior][belief], where the ratings run within each origin.
    """

    survey: RatedSurvey
    beliefs: Floats
    chances: Floats
    posteriors: Floats
    distances: Floats

    @classmethod
    def of(cls, survey: RatedSurvey, beliefs: Floats | None = None) -> BeliefGrid:
        """Work out every posterior by Bayes' rule. The default grid has only the sure beliefs."""
        sure_beliefs = np.eye(survey.grade_count)
        if beliefs is None:
            beliefs = sure_beliefs
        likelihoods = survey.errors.T[:-1]  # by [rating][true grade]
        joint = _priors(survey, beliefs)[:, None] * likelihoods  # by [origin][rating][true grade]
        chances = joint.sum(axis=2)
        # A rating that cannot happen still needs somewhere to lead: it is taken at its word.
        posteriors = np.tile(sure_beliefs[:-1], (len(joint), 1, 1))
        np.divide(joint, chances[..., None], out=posteriors, where=chances[..., None] > 0)
        distances = _distances(posteriors.reshape(-1, survey.grade_count), beliefs)
        return cls(survey, beliefs, chances, posteriors, distances)

    @property
    def nearest(self) -> Ints:
        """The belief nearest to each posterior, by [origin][rating]."""
        return self.distances.argmin(axis=1).reshape(self.chances.shape)

    def solve(self, request: Request, limits: Sequence[Limit], effort: Effort) -> Candidate | None:
        """Return the best policy on the grid, or None if even that misses the limits."""
        mdp = self._mdp().optimizing(request.minimize or "cost")
        problem = Problem(mdp, limit_rows(mdp, limits), request.deadline, effort)
        return RandomizedSolver(request.method).solve(problem)

    def refined(self, best: Candidate, most_new: int) -> BeliefGrid:
        """Add the posteriors that a policy uses most and that lie furthest from the grid."""
        occupation = best.chain.occupation
        actions = best.problem.mdp.pair_actions
        from_origins = np.append(occupation[actions == KEPT], occupation[actions == REPAIRED].sum())
        flows = (from_origins[:, None] * self.chances).ravel()  # by [posterior], as are the gaps
        gaps = self.distances.min(axis=1)
        posteriors = self.posteriors.reshape(len(flows), -1)
        added = []
        for _ in range(most_new):
            worths = flows * np.where(gaps > _SAME_BELIEF, gaps, 0)
            if not worths.any():
                break
            newest = posteriors[worths.argmax()]
            added.append(newest)
            gaps = np.minimum(gaps, _distances(posteriors, newest[None])[:, 0])
        return BeliefGrid.of(self.survey, np.vstack([self.beliefs, *added]))

    def _mdp(self) -> SparseMDP:
        """Return the MDP over the beliefs.

        Its last states are the true grades of assets with the worst rating, which must be repaired.
        """
        moves = self._moves()
        grades_by_state = np.vstack([self.beliefs, np.eye(self.survey.grade_count)])
        mdp = self.survey.mdp(grades_by_state, sparse.csr_array(moves), initial=moves[-1])
        is_belief = mdp.pair_states < len(self.beliefs)
        return mdp.restricted(is_belief | (mdp.pair_actions == REPAIRED))

    def _moves(self) -> Floats:
        """Return the chances by [state][next state] of a kept asset, and a last row if repaired."""
        belief_count, grade_count = self.beliefs.shape
        state_count = belief_count + grade_count
        moves = np.zeros((state_count + 1, state_count))
        row_of_origin = [*range(belief_count), state_count]
        for (origin, rating), chance in np.ndenumerate(self.chances):
            if chance > 0:
                targets, weights = self._split(origin, rating)
                moves[row_of_origin[origin], targets] += chance * weights
        rated_worst = _priors(self.survey, self.beliefs) * self.survey.errors[:, -1]
        moves[row_of_origin, belief_count:] = rated_worst
        moves[belief_count:-1] = moves[-1]  # those rated worst move as repaired assets do
        moves /= moves.sum(axis=1, keepdims=True)
        return moves

    def _split(self, origin: int, rating: int) -> tuple[Ints, Floats]:
        """Write a posterior as a mixture of nearby beliefs. Return those, and their weights."""
        grade_count = self.survey.grade_count
        posterior = self.posteriors[origin, rating]
        distances = self.distances[origin * (grade_count - 1) + rating]
        is_possible = posterior > 0  # by [true grade]

        # A belief can take part only if it rules out every grade that the posterior does.
        sure = np.flatnonzero(is_possible)
        near = grade_count + np.argsort(distances[grade_count:])[:_NEIGHBOURS]
        near = near[~self.beliefs[near][:, ~is_possible].any(axis=1)]
        targets = np.append(sure, near)
        weights = _mixing_weights(
            posterior[is_possible], self.beliefs[targets][:, is_possible], distances[targets]
        )

        # Least squares keeps the mean only nearly. To keep it exactly, shrink the near beliefs'
        # weights until they overfill no grade, and let the sure beliefs take up what is left.
        near_weights = weights[len(sure) :]
        near_weights[near_weights < _NEGLIGIBLE_WEIGHT] = 0
        filled = near_weights @ self.beliefs[near][:, is_possible] / posterior[is_possible]
        near_weights /= max(1, filled.max())
        left = np.maximum(posterior - near_weights @ self.beliefs[near], 0)
        return targets, np.append(left[is_possible], near_weights)


def _priors(survey: RatedSurvey, beliefs: Floats) -> Floats:
    """Return the chances by [origin][true grade] at the next survey, before any rating."""
    just_repaired = beliefs[0]  # sure of the best grade
    return np.vstack([beliefs, just_repaired]) @ survey.moves


def _distances(posteriors: Floats, beliefs: Floats) -> Floats:
    """Return distances by [posterior][belief]. As in Hellinger's, small chances count for more."""
    return cdist(np.sqrt(posteriors), np.sqrt(beliefs))


def _mixing_weights(posterior: Floats, beliefs: Floats, distances: Floats) -> Floats:
    """Return weights under which the beliefs nearly average to the posterior, near ones first.

    It is least squares with weights of 0 or more. Each grade has an equation, which is divided by
    the root of its chance. A last one asks for a mean squared distance of 0.
    """
    roots = np.sqrt(posterior)
    system = np.vstack([_EXACTNESS * (beliefs.T / roots[:, None]), distances**2])
    right_side = np.append(_EXACTNESS * roots, 0)
    weights, _ = nnls(system, right_side, maxiter=_STEPS_PER_WEIGHT * len(beliefs))
    return weights
