"""Queues and networks of them: one model, since a queue is a network of one station."""
