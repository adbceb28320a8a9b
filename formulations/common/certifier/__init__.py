"""The certifier behind "proven optimal". It trusts no solver, and bounds its own error.

A proof has two sides: what a policy really achieves, and a cost that no policy can beat. This
package finds both for a sparse MDP. Leveling and portfolios find their own, and share ``proof``.

    graph, goals      which states reach which, and which policies are sure to end
    chain             a policy's values and occupation, by
      elimination       dense elimination without subtraction, for a small chain
      linear_system     factorising or Krylov steps, for a large one
      narrow            sparse elimination, for a long and slow one
    bellman, cycles   the test of those values, and policy iteration on it
    figures           the first side: a policy's figures, with their error bounded
    bounds            the second side: a lower bound on every policy
    proof             the tolerances by which the two sides must meet, and the certificate
    rational          policy iteration in fractions, where double precision cannot settle it
"""
