"""What every family of solvers shares, in the order that a solve meets it.

family        the checked request, its deadline, and the table of families
confidence    limits kept with a stated chance, by solving under tighter ones:
  trials        one such solve, and how surely its policy keeps the limits
  draws         a policy's figures over draws of the fitted hazards
  optimism      what a policy gains by having been tuned to the fit
lagrangian    limits for the iterative methods, by a search over their prices
certifier/    the proof of a discrete answer
sampling      the intervals of a simulated one
effort        the steps and seconds that it took
progress      the line on a terminal meanwhile
"""
