"""Write simulated_river.csv: 20 years of monthly levels at 14 invented gauges along a river.

python examples/make_river.py > examples/simulated_river.csv
"""

import numpy as np

GAUGES, MONTHS, BURN_IN = 14, 240, 100
rng = np.random.default_rng(1)
# A gauge follows the one upstream within the month, and the two upstream a month later.
same_month = 0.2 * np.eye(GAUGES, k=-1)
month_before = 0.1 * np.eye(GAUGES) + 0.15 * np.eye(GAUGES, k=-1) + 0.45 * np.eye(GAUGES, k=-2)
levels = np.zeros((BURN_IN + MONTHS, GAUGES))
for month in range(1, len(levels)):
    pushed = month_before @ levels[month - 1] + rng.normal(0, 10, GAUGES)
    levels[month] = np.linalg.solve(np.eye(GAUGES) - same_month, pushed)
spring_flood = 30 * np.cos(2 * np.pi * (np.arange(MONTHS)[:, None] - 3) / 12)
levels = levels[BURN_IN:] + spring_flood + np.linspace(150, 280, GAUGES)

print("month", *(f"km_{10 * gauge}" for gauge in range(GAUGES)), sep=",")
for month, row in enumerate(levels):
    print(f"{2001 + month // 12}-{month % 12 + 1:02}", *(f"{level:.0f}" for level in row), sep=",")
