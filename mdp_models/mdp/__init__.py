"""A general Markov decision problem, as users state it.

``model`` takes their arrays or lists, and ``given`` reads them as pairs. ``building`` checks those
into a sparse MDP, ``lowering`` adds a horizon or a goal, and ``presentation`` names the figures.
"""
