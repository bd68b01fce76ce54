"""Write one small circuit for each method to circuits/emitted. Run by `make circuits`."""

from pathlib import Path

import qfid
from qfid.gates.qasm import to_qasm

FOLDER = Path(__file__).parent

# Coarse accuracies and true promises keep the files short enough to read.
REQUESTS = {
    "overlap": ("bell", {"epsilon": 0.05}),
    "uhlmann": ("rho", {"epsilon": 0.1, "max_degree": 7}),
    "measurement": ("rho", {"epsilon": 0.05}),
    "block-encoding": ("rho", {"epsilon": 0.25, "min_eigenvalue": 0.25}),
    "spectral": ("rho", {"epsilon": 0.25, "min_eigenvalue": 0.25, "gap": 0.4}),
}


def plan_for(method):
    first, options = REQUESTS[method]
    states = FOLDER / f"{first}.qasm", FOLDER / "sigma.qasm"
    return qfid.plan(*states, system=[0, 1], method=method, **options)


def main():
    for method, (first, options) in REQUESTS.items():
        flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
        command = f"qfid export {first}.qasm sigma.qasm --system 0,1 --method {method} {flags}"
        program = to_qasm(plan_for(method).circuits(blocks=True)[0])
        (FOLDER / "emitted" / f"{method}.qasm").write_text(f"// From: {command}\n{program}")


if __name__ == "__main__":
    main()
