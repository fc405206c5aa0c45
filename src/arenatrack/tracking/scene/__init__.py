"""Learning the scene: propose readings of it, try each on a sample, and choose."""
