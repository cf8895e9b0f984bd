"""The closest match where units lie along one line, in time close to that of sorting them.

There some optimal match never crosses, so it is an alignment of two sorted
sequences. `slots` turns the network into those sequences, `alignment` aligns them, and `prices`
finds the prices that the certificate checks.
"""
