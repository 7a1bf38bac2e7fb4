"""The study file: its schema, and running its sections."""
