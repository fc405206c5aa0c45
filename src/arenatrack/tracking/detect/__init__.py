"""Detectors, which turn a frame into detections."""
