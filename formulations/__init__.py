"""How the problems are solved: linear programs, iteration, integral equations, simulation."""
