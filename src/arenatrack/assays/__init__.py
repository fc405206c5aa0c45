"""One file for each assay. What they share is in `pipeline`."""
