"""Readers of the track files that other tools write."""
