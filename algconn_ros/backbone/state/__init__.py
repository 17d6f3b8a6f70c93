"""What a node has heard: poses, teams, link reports and estimates."""
