"""The maximin problem as arrays, and the heuristics that find good plans for it.

These terms are used here and in the packages `proof` and `algorithm`:

plan
    A value for every variable. The incumbent is the best feasible plan so far.
criterion
    An objective or a soft limit, with its goal, measure and attitude to risk.
degree
    How well one scenario's outcome meets the goal, from 0 to 1.
excess
    The function F(x, h), linear in x, that is at most 0 exactly when a scenario's
    degree is at least h > 0. Its negative is the scenario's margin.
score
    A criterion's degrees combined over the scenarios, by default their expectation.
achievement
    The maximin objective, by default the lowest score: see `Preference`.
floor, deficit
    A lower bound on a score, and the largest shortfall from those bounds.
merit
    What the search maximises: the achievement, plus rho times the sum of the scores,
    minus a penalty on the deficit.
kept set
    The scenarios whose degrees a subproblem maximises. The others are given up, and
    count as 0. Clipping the degrees at 0 makes this choice combinatorial.
work, allowance
    A deterministic estimate of solver time (see `solvers.programs.work`), and an amount
    of it that the `Budget` has granted.
"""
