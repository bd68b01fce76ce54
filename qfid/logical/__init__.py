"""What circuits cost on an error-corrected machine. docs/paper.md states the cost model."""
