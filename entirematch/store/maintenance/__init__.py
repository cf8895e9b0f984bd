"""Keeping a store well: backups, erasure, recovery, upgrades and metrics."""
