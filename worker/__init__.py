"""Celery: claim a job, call the pipeline, store the result, and recover from faults. Internal.

Celery's main process starts one child for each job that may run at once. A child only monitors: the
work is done in a job process, which can be killed without touching any other job.
"""
