"""Starts and watches the processes of the service: Redis, gunicorn and Celery. Internal."""
