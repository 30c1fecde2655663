"""What a problem and its answer are, and the checks on both. Nothing here searches."""
