"""Run all the benchmarks, or those named."""

import argparse
import os
import subprocess
import sys
import tempfile

NAMES = (
    "block_encoding",
    "logical",
    "peers",
    "uhlmann",
    "forecasts",
    "decisions",
    "tomography",
    "ordinary",
    "measurement",
    "real_states",
    "pure_targets",
    "quotes",
    "widths",
    "standard_errors",
    "copies",
    "spectral",
    "hardware",
    "twirling",
    "inputs",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(NAMES))
    parser.add_argument("--data", help="the folder of measured states: see docs/performance.md")
    args = parser.parse_args()
    if args.data:
        os.environ["QFID_BENCHMARK_DATA"] = args.data
    for name in args.names or NAMES:
        print(f"\n== {name} ==", flush=True)
        with tempfile.TemporaryDirectory() as cache:
            os.environ["QFID_CACHE"] = cache
            # A process of its own, so that no benchmark inherits another's peak memory.
            program = f"from benchmarks.{name} import main; main()"
            subprocess.run([sys.executable, "-u", "-c", program], check=True)
