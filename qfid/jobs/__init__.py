"""From a plan to its result: on Aer, on a device, or through a job file."""
