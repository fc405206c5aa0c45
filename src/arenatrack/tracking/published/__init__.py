"""The papers' own methods, unchanged, for `--method published`."""
