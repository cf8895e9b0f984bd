"""Users' tables, from an upload to what the statistics take. Internal.

`formats` turns bytes into a raw table, whose cells are as typed. `columns` decides what the cells
mean, and `studies` holds a spec's columns to the parts that it gives them.
"""
