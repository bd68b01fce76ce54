// A 2-qubit state of rank 2 that does not commute with the one in rho.qasm.
// System: qubits 0 and 1. Qubit 2 purifies it.
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;

// Weights 0.58 and 0.42.
ry(1.4) q[2];
cx q[2], q[1];

h q[0];
t q[0];
cx q[1], q[0];
ry(0.9) q[1];
