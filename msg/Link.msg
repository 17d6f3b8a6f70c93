# One radio link. It works in both directions.
string a
string b
float64 gain  # linear
