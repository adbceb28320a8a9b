"""A general Markov decision problem, as users state it.

``model`` takes their arrays or pairs, ``building`` checks them into a sparse MDP, ``lowering`` adds
a horizon or a goal for the solvers, and ``presentation`` names the figures.
"""
