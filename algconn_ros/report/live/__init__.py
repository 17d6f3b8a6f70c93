"""The live page: it shows a flying swarm, and commands it."""
