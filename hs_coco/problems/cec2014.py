"""The CEC 2014 suite, from pygmo."""

from hs_coco.problems.problem import Problem

GROUPS = {
    "unimodal": range(1, 4),
    "multimodal": range(4, 17),
    "hybrid": range(17, 23),
    "composition": range(23, 31),
}


def cec2014(number: int, dimension: int) -> Problem:
    import pygmo

    fitness = pygmo.problem(pygmo.cec2014(number, dimension)).fitness
    box = [(-100.0, 100.0)] * dimension
    return Problem(f"f{number}", lambda x: fitness(x)[0], box, minimum=100.0 * number)
