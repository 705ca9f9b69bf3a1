"""What learning is worth to a planner whose scales start wrong by a factor of two."""

import numpy as np
from scipy import stats

from tests.support.learning import yearly_costs

YEARS, RUNS = 5, 5
ERRORS = {"right": [1], "twice the truth": [2], "half the truth": [0.5], "some of each": [2, 0.5]}

if __name__ == "__main__":
    print(f"Cost a year, 8 components, {RUNS} runs of {YEARS} years on common luck")
    print(f"{'scales at the start':22}{'not learning':>14}{'learning':>10}  saving, 95% interval")
    for name, errors in ERRORS.items():
        off, on = (np.array(yearly_costs(errors, learn, YEARS, RUNS)) for learn in (False, True))
        saved = (off - on) / off.mean()
        margin = stats.t.ppf(0.975, RUNS - 1) * stats.sem(saved)
        print(f"{name:22}{off.mean():14,.0f}{on.mean():10,.0f}  {saved.mean():6.1%} ± {margin:.1%}")
