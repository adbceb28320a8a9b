"""What the problems are: laws, models, constraints, policies and results. Knows no solver."""
