"""The integer model of a network, with one Boolean for each candidate link, on CP-SAT."""
