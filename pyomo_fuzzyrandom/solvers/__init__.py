"""Interfaces to HiGHS, Ipopt, SCIP and the user's solver, independent of fuzziness.

A `Region` holds the model's linear constraints as arrays, and a *plan* is a value for
each of its variables. A `Program` optimises over a region. It may add auxiliary
variables and rows, which are called its *own*. In names, *prices* are dual values and
*sides* are the lower and upper limits of rows.
"""
