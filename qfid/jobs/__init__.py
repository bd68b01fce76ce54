"""Taking a design through its rounds on any backend: the loop, previews and job files."""
