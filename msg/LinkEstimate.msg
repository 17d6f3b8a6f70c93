# What the planner believes of one link.
string a
string b
float64 gain  # linear, with the distance taken out
float64 uncertainty_db  # of that gain; one standard deviation
float64 reported  # the gain by the latest reports alone
float64 range  # m up to which the link can be relied on; infinite if no limit is known
float64 former_gain  # before a fall in the last minute, which may be undone unnoticed; else 0
