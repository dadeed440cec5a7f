"""The public calls, and the three steps of the method of Katagiri, Kato and Uno.

Step 1 optimises the expected centre of each objective. Step 2 derives the missing goals
from the resulting payoff table. Step 3 solves the maximin problem: it maximises the
lowest score of the objectives. The package `search` defines the terms used here.
"""
