"""The user's own Python code: loading it, telling whether it has changed, and sending it to workers."""
