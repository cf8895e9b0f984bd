"""Users' tables, from an upload to what the statistics take. Internal.

`formats` turns bytes into a raw table, whose cells are as typed. `columns` decides what the cells
mean. `variables` reads the columns that a spec names, each for its role.
"""
