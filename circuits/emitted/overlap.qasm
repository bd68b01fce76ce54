// From: qfid export bell.qasm sigma.qasm --system 0,1 --method overlap --epsilon 0.05
OPENQASM 3.0;
include "stdgates.inc";
gate qfid_U_sigma _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.4, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(1.5707963267948968, 0.7853981633974483, -3.141592653589793) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.9, 0.0, 0.0) _gate_q_1;
}
gate qfid_U_psi_dg _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  U(-1.5707963267948966, -3.141592653589793, -0.0) _gate_q_0;
}
bit[2] c;
qubit[3] q;
qfid_U_sigma q[0], q[1], q[2];
qfid_U_psi_dg q[0], q[1];
c[0] = measure q[0];
c[1] = measure q[1];
// Run for 483 shots.
