"""The published Harmony Search variants, one to a file."""
