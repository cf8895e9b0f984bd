"""One file for each estimator, entered in `table`. Internal.

The API reads these files too, for the recommendation and the words. So they import nothing heavy,
and reach the statistics only through the `Fitter` that they are handed.
"""
