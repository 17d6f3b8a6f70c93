"""The comparisons of Nagarajan's dissertation (Texas A&M, 2014), run again."""
