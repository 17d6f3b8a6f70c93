"""Figures from H. Nagarajan's dissertation. Its times are seconds on a 2.53 GHz Xeon E5630."""

RELAXATION_GAPS = {
    5: (103.2, 102.8, 116.5),
    6: (113.6, None, 118.1),
    7: (144.5, None, 147.4),
    8: (123.1, None, 128.1),
    9: (177.8, None, None),
    10: (178.5, None, None),
    12: (181.9, None, None),
}
"""By node count, the percent by which F1, F2 and F3 exceed the best tree."""

FIEDLER_GAPS = {8: 4.13, 9: 42.9}
"""The same for whole links and 1,000 Fiedler vectors."""

PLACES_BY_WEIGHT = (5126, 530, 81, 1058, 704, 9312, 398, 12805, 11991, 1225)
"""Where each optimal 8-node tree stands among all trees, from the heaviest."""

EXACT_SECONDS = {
    (8, "ea1"): 818.4,
    (8, "ea1-improved"): 103.6,
    (8, "ea2"): 680.62,
    (8, "ea3"): 351.72,
    (9, "ea1-improved"): 10369.3,
}

KOPT_SECONDS = {
    10: (0.88, 0.10, 0.29),
    20: (60.47, 1.65, 16.32),
    30: (1533.98, 12.13, 274.93),
    40: (5899.62, 57.28, 1016.99),
    50: (10089.31, 139.99, 4219.17),
    60: (16001.02, 505.36, 8974.46),
}
"""Plain 2-opt, improved 2-opt and improved 3-opt."""

KOPT_PERCENT = {
    10: (0.0, 0.0),
    20: (0.0, 0.27),
    30: (0.81, 2.07),
    40: (1.20, 5.62),
    50: (1.27, 1.38),
    60: (2.01, 7.97),
}
"""How far improved 2-opt falls short of plain 2-opt, and of improved 3-opt."""

DIAMETER_SECONDS = {(6, 4): 6.6, (6, None): 6.3, (8, 4): 575.75, (8, 6): 362.77, (8, None): 927.95}
"""By node count and diameter limit."""

POWER_SECONDS = 26894.41
POWER_GAPS = {"ea3": 3.5, "2opt": 1.04}
"""Percent below the optimum at 7 nodes. EA3 was stopped after three minutes."""

POWER_EARLY_GAP = 15.2
"""Percent below P/2 at 10 nodes, for EA3 stopped after three minutes."""

POWER_2OPT_GAPS = {
    (8, 20): 7.04,
    (9, 20): 3.34,
    (10, 20): 1.82,
    (12, 25): 1.48,
    (15, 30): 0.49,
    (20, 50): 0.51,
    (25, 100): 0.10,
}
"""By node count and power limit, the percent by which 2-opt stays below P/2."""
