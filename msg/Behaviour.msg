# What one UAV does now, and why. docs/operate.md has the table that decides.
string uav
string behaviour  # "not steered", "stopped", "holding", "returning", "landing", "parked" or "serving"
string cause      # in words
# The conditions that decided it. "unknown" is a value of its own.
string told       # "fly", "hold", "land", "hold_landing" or "time_up"
string control    # "ours", "not_ours" or "unknown"
string position   # "sound", "late", "jumped" or "unknown"
string ground     # "heard", "lost", "lost_and_home" or "unknown"
string others     # "known", "other_settings" or "unknown"
string place      # "given", "none" or "unknown"
string battery    # "enough", "low" or "unknown"
string home       # "here" (a landing would be where it is), "away" or "down"
