"""Maintenance of a store: backups, recovery, erasure, upgrades and metrics."""
