"""Large sparse graphs: local search and a bound, on lists of links and sparse factorisations."""
