"""What all assays share: their settings, the common measures, and the way from a recording to a stored result."""
