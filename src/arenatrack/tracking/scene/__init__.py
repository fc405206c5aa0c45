"""Learning the scene: propose hypotheses of it, try each on a sample, and choose."""
