"""Flexible regression, for the boosted score and the model of the untreated outcome. Internal.

A learner takes features and a response, and gives a function that predicts. None draws on chance
but by a fixed seed, and none depends on the number of threads.
"""
