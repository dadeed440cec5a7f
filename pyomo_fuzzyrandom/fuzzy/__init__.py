"""The mathematics of scenarios, fuzzy numbers, goals and degrees. Nothing here uses Pyomo."""
