"""Redis and table files: the only code that knows keys, paths and stored formats.

Internal: nothing here is a public Python interface. `store.store.Store` is the way in.
"""
