// A pure state: the Bell pair on qubits 0 and 1. With no purifier, the overlap method applies.
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
h q[0];
cx q[0], q[1];
