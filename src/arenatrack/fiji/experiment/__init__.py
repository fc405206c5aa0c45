"""The Experiment window: pages that lead from a folder of videos to the comparison. They only run the commands."""
