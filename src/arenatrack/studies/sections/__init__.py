"""The parts of a study's report. Each takes a phase's trials, and gives nothing if they are not of its kind."""
