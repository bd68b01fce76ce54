"""The measurements behind docs/performance.md. Run by `make bench` and `make calibrate`."""
