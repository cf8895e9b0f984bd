"""One file for each design, entered in `table`. Internal.

The API reads these files too, for the options that a design allows and for its sentences. So they
import nothing heavy, and reach the solver only through the `Matcher` that they are handed.
"""
