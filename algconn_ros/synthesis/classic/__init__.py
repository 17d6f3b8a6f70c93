"""The methods of Nagarajan's dissertation (Texas A&M, 2014), extended to every limit."""
