"""Running a request on its backends: the loop, previews, job files and results."""
