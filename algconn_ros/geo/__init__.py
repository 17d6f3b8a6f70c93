"""Places on the Earth: coordinates as people write them, polygons, and the ground's height."""
