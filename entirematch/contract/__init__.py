"""Options, results, warnings and thresholds, each declared once. Internal.

The statistics take and give these dataclasses. The marshmallow schemas, openapi.yaml, the command
line's flags and the page's fields are made from them. Nothing here imports a library.
"""
