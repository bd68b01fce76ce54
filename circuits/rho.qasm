// A 2-qubit state of rank 2. System: qubits 0 and 1. Qubit 2 purifies it.
OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];

// The purifier chooses between two branches, with weights 0.73 and 0.27.
ry(1.1) q[2];
cx q[2], q[1];

// An entangling, complex change of basis on the system.
ry(0.7) q[0];
cx q[1], q[0];
rx(0.6) q[1];
