"""Good plans in steps of a day, by simulated annealing of each period's list of orders."""
