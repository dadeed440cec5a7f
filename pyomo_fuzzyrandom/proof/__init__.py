"""Upper bounds on the maximin achievement, by bound tightening and branch and bound.

The package `search` defines the terms degree, excess, margin, score, achievement and kept
set. A *better plan* meets the floors and has a value of at least the *threshold*, which
is slightly above the incumbent's value. The relaxations need to contain only those
plans.
"""
