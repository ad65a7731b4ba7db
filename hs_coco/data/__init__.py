"""COCO data folders as both the runner and the reports see them: formats and checks."""
