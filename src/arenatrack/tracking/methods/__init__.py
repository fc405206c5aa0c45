"""One declaration for each way of telling animals from their surroundings."""
