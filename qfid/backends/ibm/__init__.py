"""IBM's service: accounts, instances, and jobs that are sent once and never lost."""
