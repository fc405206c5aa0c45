"""Checking tracks against evidence that the tracker did not use."""
