"""The statistics: tables and frozen dataclasses in and out, no I/O. Internal."""
