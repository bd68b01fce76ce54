"""Files that hold several named entries, and how one of those is picked."""
