"""Ways to fly and to judge a swarm, shared by the flight benchmarks and the tests."""
