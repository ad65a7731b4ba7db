"""The solvers. This layer imports no other and knows nothing of COCO's libraries."""
