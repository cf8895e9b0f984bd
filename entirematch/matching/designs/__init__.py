"""One file for each design, entered in `table`. Internal.

A design is a declaration: its options, its words, which network it uses and how it meets a balance
target. The matcher carries it out. The API reads these files too, so they import nothing heavy.
"""
