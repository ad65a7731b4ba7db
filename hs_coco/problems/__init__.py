"""The papers' own test problems, compiled."""
