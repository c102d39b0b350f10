"""Delivers events: queues them, signs them, and posts them to an allowed address."""
