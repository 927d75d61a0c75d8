"""Good plans in continuous time, by simulated annealing of the routes alone.

Good routes tend to leave no slack: a tank is reached as it runs dry, with the last of a supplier's stock. Times and
quantities that fit so closely are not found by chance, so they are worked out for each set of routes that is tried.
"""
