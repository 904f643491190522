"""Simulation studies: fits to many data sets under many settings, scored against the truth and the exact posterior.

A "cell" is one combination of the swept settings, and a "set" is one simulated data set. `design.py` builds the cells,
`jobs.py` fits each cell to each set, `scores.py` scores the fits, and `run.py` drives them all.
"""
