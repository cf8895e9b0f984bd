"""Results in words: one document of blocks, and its writers.

results + labels + the report's options  ->  document  ->  JSON | HTML | Word | Excel

A kind of study adds its own nouns, checks, tables, plots and methods through a `Reporter`.
"""
