"""Jobs: their specs, the table of models, the Redis store, Celery tasks and recovery."""
