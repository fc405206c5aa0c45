"""Linkers, which turn the table of detections into paths."""
