// From: qfid export rho.qasm sigma.qasm --system 0,1 --method measurement --epsilon 0.05
OPENQASM 3.0;
include "stdgates.inc";
gate qfid_copy_rho _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.1, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(0.7, 0.0, 0.0) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.6, -1.5707963267948966, 1.5707963267948966) _gate_q_1;
}
bit[2] c;
qubit[3] q;
qfid_copy_rho q[0], q[1], q[2];
c[0] = measure q[0];
c[1] = measure q[1];
// Run for 84 shots.
