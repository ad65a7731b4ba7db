"""Rough costs of COCO's functions, to order units and to balance batches."""

# Microseconds per coordinate of f1..f24, from bare calls in 5-D and 20-D on a 2 GHz AMD EPYC.
BBOB = (
    *(0.03, 0.30, 0.42, 0.40, 0.08, 0.14, 0.20, 0.06, 0.06, 0.36, 0.33, 0.20),
    *(0.09, 0.15, 0.48, 0.92, 0.36, 0.36, 0.12, 0.30, 0.38, 0.13, 2.00, 0.15),
)
CALL = 3.5


def microseconds(suite: str, function: int, dimension: int) -> float:
    """Guess the time of one evaluation."""
    if suite == "bbob-noisy":
        return CALL + 0.2 * dimension
    if suite == "bbob-constrained":  # six functions share an objective, with ever more constraints
        constraints = (1, 3, 9, 9 + 0.75 * dimension, 9 + 1.5 * dimension, 9 + 4.5 * dimension)
        return CALL + dimension * (0.2 + 0.02 * constraints[(function - 1) % 6])
    return CALL + BBOB[function - 1] * dimension
