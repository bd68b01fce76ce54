// From: qfid export rho.qasm sigma.qasm --system 0,1 --method uhlmann --epsilon 0.1 --max-degree 7
OPENQASM 3.0;
include "stdgates.inc";
gate qfid_U_sigma _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.4, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(1.5707963267948968, 0.7853981633974483, -3.141592653589793) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.9, 0.0, 0.0) _gate_q_1;
}
gate qfid_U_rho _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.1, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(0.7, 0.0, 0.0) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.6, -1.5707963267948966, 1.5707963267948966) _gate_q_1;
}
gate qfid_U_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2 {
  U(-0.9, -0.0, -0.0) _gate_q_1;
  cx _gate_q_1, _gate_q_0;
  U(-1.5707963267948968, 3.141592653589793, -0.7853981633974483) _gate_q_0;
  cx _gate_q_2, _gate_q_1;
  U(-1.4, -0.0, -0.0) _gate_q_2;
}
gate qfid_W _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_U_rho _gate_q_5, _gate_q_4, _gate_q_3;
  swap _gate_q_2, _gate_q_3;
  qfid_U_sigma_dg _gate_q_5, _gate_q_4, _gate_q_3;
}
gate qfid_and _gate_q_0, _gate_q_1, _gate_q_2 {
  ry(0.7853981633974483) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  ry(0.7853981633974483) _gate_q_0;
  cx _gate_q_2, _gate_q_0;
  ry(-0.7853981633974483) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  ry(-0.7853981633974483) _gate_q_0;
}
gate qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  qfid_and _gate_q_0, _gate_q_1, _gate_q_2;
  x _gate_q_1;
  qfid_and _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_and_dg _gate_q_0, _gate_q_1, _gate_q_2 {
  ry(0.7853981633974483) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  ry(0.7853981633974483) _gate_q_0;
  cx _gate_q_2, _gate_q_0;
  ry(-0.7853981633974483) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  ry(-0.7853981633974483) _gate_q_0;
}
gate qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_dg _gate_q_1, _gate_q_2, _gate_q_3;
  x _gate_q_1;
  qfid_and_dg _gate_q_0, _gate_q_1, _gate_q_2;
  x _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
}
gate qfid_zero_phase _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-2.7166906890922773) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_U_rho_dg _gate_q_0, _gate_q_1, _gate_q_2 {
  U(-0.6, -1.5707963267948966, 1.5707963267948966) _gate_q_1;
  cx _gate_q_1, _gate_q_0;
  U(-0.7, -0.0, -0.0) _gate_q_0;
  cx _gate_q_2, _gate_q_1;
  U(-1.1, -0.0, -0.0) _gate_q_2;
}
gate qfid_W_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_U_sigma _gate_q_5, _gate_q_4, _gate_q_3;
  swap _gate_q_2, _gate_q_3;
  qfid_U_rho_dg _gate_q_5, _gate_q_4, _gate_q_3;
}
gate qfid_zero_phase_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-3.8977216219331523) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_zero_phase_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-1.2787614004394272) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_zero_phase_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-1.2787614004394272) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_zero_phase_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-3.8977216219331523) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_zero_phase_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_and_ladder _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  cp(-2.7166906890922773) _gate_q_0, _gate_q_1;
  qfid_and_ladder_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
bit[3] c;
qubit[7] q;
qfid_U_sigma q[0], q[1], q[2];
qfid_W q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase q[6], q[5], q[4], q[3];
qfid_W_dg q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase_0 q[6], q[5], q[4], q[3];
qfid_W q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase_1 q[6], q[5], q[4], q[3];
qfid_W_dg q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase_2 q[6], q[5], q[4], q[3];
qfid_W q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase_3 q[6], q[5], q[4], q[3];
qfid_W_dg q[0], q[1], q[2], q[3], q[4], q[5], q[6];
qfid_zero_phase_4 q[6], q[5], q[4], q[3];
qfid_U_rho q[5], q[4], q[3];
swap q[2], q[3];
qfid_U_rho_dg q[0], q[1], q[2];
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
// Run for 1308 shots.
