"""The five papers' experiments: what each ran, and how its figures are judged."""
