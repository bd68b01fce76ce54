"""Running experiments on Qiskit backends and samplers: IBM's devices, and simulations of them."""
