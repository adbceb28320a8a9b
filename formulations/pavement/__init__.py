"""Solvers for the pavement model.

A drop, or fall, is how far the index lies below its restored level. The files, in the order that a
solve passes through them:

- ``family``: the public calls.
- ``volterra``: the integral equation of one cycle, solved on a grid of drops.
- ``cycle``: from one cycle's figures to the life-cycle cost.
- ``integral``: the best threshold, and a policy's cost to a tolerance.
- ``limited``: the best threshold under limits, and the measures that those bound.

Simulation and the paper's Monte Carlo method go another way to ``cycle``:

- ``paths``: samples the index's path.
- ``sampled``: turns those samples into results.
"""
