"""Receivers' detections and a table of releases, as the records that the model takes."""
