// From: qfid export rho.qasm sigma.qasm --system 0,1 --method block-encoding --epsilon 0.25 --min-eigenvalue 0.25
OPENQASM 3.0;
include "stdgates.inc";
gate qfid_U_rho _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.1, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(0.7, 0.0, 0.0) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.6, -1.5707963267948966, 1.5707963267948966) _gate_q_1;
}
gate qfid_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  swap _gate_q_1, _gate_q_3;
  swap _gate_q_0, _gate_q_2;
}
gate qfid_U_rho_dg _gate_q_0, _gate_q_1, _gate_q_2 {
  U(-0.6, -1.5707963267948966, 1.5707963267948966) _gate_q_1;
  cx _gate_q_1, _gate_q_0;
  U(-0.7, -0.0, -0.0) _gate_q_0;
  cx _gate_q_2, _gate_q_1;
  U(-1.1, -0.0, -0.0) _gate_q_2;
}
gate qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_U_rho _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  qfid_U_rho_dg _gate_q_2, _gate_q_3, _gate_q_4;
}
gate mcx _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  h _gate_q_3;
  p(0.39269908169872414) _gate_q_0;
  p(0.39269908169872414) _gate_q_1;
  p(0.39269908169872414) _gate_q_2;
  p(0.39269908169872414) _gate_q_3;
  cx _gate_q_0, _gate_q_1;
  p(-0.39269908169872414) _gate_q_1;
  cx _gate_q_0, _gate_q_1;
  cx _gate_q_1, _gate_q_2;
  p(-0.39269908169872414) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  p(0.39269908169872414) _gate_q_2;
  cx _gate_q_1, _gate_q_2;
  p(-0.39269908169872414) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  cx _gate_q_2, _gate_q_3;
  p(-0.39269908169872414) _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  p(0.39269908169872414) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  p(-0.39269908169872414) _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  p(0.39269908169872414) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  p(-0.39269908169872414) _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  p(0.39269908169872414) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  p(-0.39269908169872414) _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  h _gate_q_3;
}
gate qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  x _gate_q_2;
  x _gate_q_1;
  x _gate_q_0;
  mcx _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
  x _gate_q_0;
}
gate qfid_phase_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.30066822336086) _gate_q_0, _gate_q_4;
  p(-1.65033411168043) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_swap _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  swap _gate_q_0, _gate_q_2;
  swap _gate_q_1, _gate_q_3;
}
gate qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_U_rho _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_swap _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  qfid_U_rho_dg _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(1.5917565511219371) _gate_q_0, _gate_q_4;
  p(-0.7958782755609686) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(1.5917565511219371) _gate_q_0, _gate_q_4;
  p(-0.7958782755609686) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.30066822336086) _gate_q_0, _gate_q_4;
  p(-1.65033411168043) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_c_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  cx _gate_q_4, _gate_q_2;
  ccx _gate_q_0, _gate_q_2, _gate_q_4;
  cx _gate_q_4, _gate_q_2;
  cx _gate_q_3, _gate_q_1;
  ccx _gate_q_0, _gate_q_1, _gate_q_3;
  cx _gate_q_3, _gate_q_1;
}
gate qfid_block_rho_dg_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  qfid_U_rho _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_c_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_U_rho_dg _gate_q_3, _gate_q_4, _gate_q_5;
}
gate qfid_sqrt_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  h _gate_q_6;
  qfid_block_rho_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_0 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_1 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_2 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho_dg_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  cp(-2.8568212614730695) _gate_q_0, _gate_q_6;
  p(1.4284106307365347) _gate_q_0;
  h _gate_q_6;
}
gate mcx_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  cp(1.5707963267948966) _gate_q_4, _gate_q_5;
  cp(0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  cp(0.19634954084936207) _gate_q_0, _gate_q_5;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(-0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_5;
  cp(-0.7853981633974483) _gate_q_3, _gate_q_5;
  cp(-1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(-3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_5;
}
gate qfid_zero_flag_dg_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  x _gate_q_4;
  x _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
  mcx_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  x _gate_q_4;
  x _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
}
gate qfid_U_sigma _gate_q_0, _gate_q_1, _gate_q_2 {
  U(1.4, 0.0, 0.0) _gate_q_2;
  cx _gate_q_2, _gate_q_1;
  U(1.5707963267948968, 0.7853981633974483, -3.141592653589793) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
  U(0.9, 0.0, 0.0) _gate_q_1;
}
gate qfid_U_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2 {
  U(-0.9, -0.0, -0.0) _gate_q_1;
  cx _gate_q_1, _gate_q_0;
  U(-1.5707963267948968, 3.141592653589793, -0.7853981633974483) _gate_q_0;
  cx _gate_q_2, _gate_q_1;
  U(-1.4, -0.0, -0.0) _gate_q_2;
}
gate qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_U_sigma _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  qfid_U_sigma_dg _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.1673056682806027) _gate_q_0, _gate_q_4;
  p(-1.5836528341403013) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_U_sigma _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_swap _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  qfid_U_sigma_dg _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.036544127347921) _gate_q_0, _gate_q_4;
  p(-1.5182720636739604) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_5 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.364607583076207) _gate_q_0, _gate_q_4;
  p(-1.6823037915381036) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_6 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(1.4920202432124416) _gate_q_0, _gate_q_4;
  p(-0.7460101216062208) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_7 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(1.4920202432124416) _gate_q_0, _gate_q_4;
  p(-0.7460101216062208) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_8 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.364607583076207) _gate_q_0, _gate_q_4;
  p(-1.6823037915381036) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_9 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.036544127347921) _gate_q_0, _gate_q_4;
  p(-1.5182720636739604) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_dg_10 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  cp(3.1673056682806027) _gate_q_0, _gate_q_4;
  p(-1.5836528341403013) _gate_q_0;
  qfid_zero_flag_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_block_sigma_dg_11 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  qfid_U_sigma _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_c_swap_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_U_sigma_dg _gate_q_3, _gate_q_4, _gate_q_5;
}
gate qfid_sqrt_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  h _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_3 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_4 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_5 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_6 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_7 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_8 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_9 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_dg_10 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg_11 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  cp(-3.0520207608194063) _gate_q_0, _gate_q_6;
  p(1.5260103804097032) _gate_q_0;
  h _gate_q_6;
}
gate qfid_Q_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7 {
  qfid_sqrt_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  cx _gate_q_0, _gate_q_7;
  qfid_zero_flag_dg_0 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_sqrt_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate mcx_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  cp(1.5707963267948966) _gate_q_4, _gate_q_5;
  cp(0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  cp(0.19634954084936207) _gate_q_0, _gate_q_5;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(-0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_5;
  cp(-0.7853981633974483) _gate_q_3, _gate_q_5;
  cp(-1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(-3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_5;
}
gate qfid_zero_flag _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
  mcx_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
}
gate qfid_phase _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(1.3583453445461386) _gate_q_0;
  cp(-2.7166906890922773) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
  mcx _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
}
gate qfid_phase_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.1673056682806027) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.036544127347921) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.364607583076207) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-1.4920202432124416) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-1.4920202432124416) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_5 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.364607583076207) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_6 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.036544127347921) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_7 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.1673056682806027) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_sqrt_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  rz(3.0520207608194063) _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_0 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_1 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_2 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_3 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_4 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_5 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_6 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_7 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  h _gate_q_5;
}
gate mcx_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  h _gate_q_4;
  cp(1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_4;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  h _gate_q_4;
  cp(-1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_4;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_0, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_1;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_1, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_1;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_1, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_1, _gate_q_2;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_2;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_1, _gate_q_2;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_2;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
}
gate qfid_zero_flag_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  mcx_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  x _gate_q_0;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
}
gate qfid_phase_8 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.30066822336086) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_9 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-1.5917565511219371) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_10 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-1.5917565511219371) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_11 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(-3.30066822336086) _gate_q_3;
  qfid_zero_flag_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_sqrt_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  rz(2.8568212614730695) _gate_q_5;
  qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_8 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_9 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_10 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_11 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  h _gate_q_5;
}
gate qfid_Q _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_sqrt_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_zero_flag_1 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  x _gate_q_6;
  qfid_sqrt_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
}
gate qfid_phase_12 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(1.9488608109665762) _gate_q_0;
  cp(-3.8977216219331523) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_phase_dg_11 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.30066822336086) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_12 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(1.5917565511219371) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_13 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(1.5917565511219371) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_14 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.30066822336086) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_sqrt_rho_dg_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_11 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_12 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_13 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_14 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_rho_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  rz(-2.8568212614730695) _gate_q_5;
  h _gate_q_5;
}
gate mcx_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  h _gate_q_4;
  cp(1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_4;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  h _gate_q_4;
  cp(-1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_4;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  t _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  tdg _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  h _gate_q_3;
  t _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  tdg _gate_q_3;
  h _gate_q_3;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_0, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_1;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_1, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_1;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_1, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_1, _gate_q_2;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_2;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_1, _gate_q_2;
  h _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
  cx _gate_q_0, _gate_q_2;
  h _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_4;
  h _gate_q_4;
}
gate qfid_zero_flag_dg_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  x _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
  x _gate_q_0;
  mcx_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  x _gate_q_3;
  x _gate_q_2;
  x _gate_q_1;
  x _gate_q_0;
}
gate qfid_phase_dg_15 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.1673056682806027) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_16 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.036544127347921) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_17 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.364607583076207) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_18 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(1.4920202432124416) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_19 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(1.4920202432124416) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_20 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.364607583076207) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_21 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.036544127347921) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_phase_dg_22 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
  rz(3.1673056682806027) _gate_q_3;
  qfid_zero_flag_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3;
}
gate qfid_sqrt_sigma_dg_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_15 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_16 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_17 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_18 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_19 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_20 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_21 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_phase_dg_22 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_block_sigma_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  rz(-3.0520207608194063) _gate_q_5;
  h _gate_q_5;
}
gate qfid_Q_dg_13 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_sqrt_rho_dg_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  x _gate_q_6;
  qfid_zero_flag_dg_1 _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_sqrt_sigma_dg_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
}
gate qfid_phase_14 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(0.6393807002197136) _gate_q_0;
  cp(-1.2787614004394272) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_phase_15 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(0.6393807002197136) _gate_q_0;
  cp(-1.2787614004394272) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_phase_16 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(1.9488608109665762) _gate_q_0;
  cp(-3.8977216219331523) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_phase_17 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  p(1.3583453445461386) _gate_q_0;
  cp(-2.7166906890922773) _gate_q_0, _gate_q_6;
  qfid_zero_flag _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_polar_of_Q _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  h _gate_q_8;
  p(1.2348250852874791) _gate_q_0;
  cp(-2.4696501705749583) _gate_q_0, _gate_q_8;
  qfid_Q_dg _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase_12 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q_dg_13 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase_14 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase_15 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q_dg_13 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase_16 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  qfid_phase_17 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_Q_dg_13 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  h _gate_q_8;
}
gate mcx_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7 {
  h _gate_q_7;
  cp(1.5707963267948966) _gate_q_6, _gate_q_7;
  cp(0.7853981633974483) _gate_q_5, _gate_q_7;
  crx(1.5707963267948966) _gate_q_5, _gate_q_6;
  cp(0.39269908169872414) _gate_q_4, _gate_q_7;
  crx(0.7853981633974483) _gate_q_4, _gate_q_6;
  cp(0.19634954084936207) _gate_q_3, _gate_q_7;
  crx(1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(0.39269908169872414) _gate_q_3, _gate_q_6;
  cp(0.09817477042468103) _gate_q_2, _gate_q_7;
  crx(0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(0.19634954084936207) _gate_q_2, _gate_q_6;
  cp(0.04908738521234052) _gate_q_1, _gate_q_7;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(0.09817477042468103) _gate_q_1, _gate_q_6;
  cp(0.04908738521234052) _gate_q_0, _gate_q_7;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(0.09817477042468103) _gate_q_0, _gate_q_6;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(0.19634954084936207) _gate_q_0, _gate_q_5;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(-0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(-0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(-0.09817477042468103) _gate_q_1, _gate_q_6;
  crx(-0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(-0.19634954084936207) _gate_q_2, _gate_q_6;
  cp(-0.04908738521234052) _gate_q_1, _gate_q_7;
  crx(-1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(-0.39269908169872414) _gate_q_3, _gate_q_6;
  cp(-0.09817477042468103) _gate_q_2, _gate_q_7;
  crx(-0.7853981633974483) _gate_q_4, _gate_q_6;
  cp(-0.19634954084936207) _gate_q_3, _gate_q_7;
  crx(-1.5707963267948966) _gate_q_5, _gate_q_6;
  cp(-0.39269908169872414) _gate_q_4, _gate_q_7;
  cp(-0.7853981633974483) _gate_q_5, _gate_q_7;
  cp(-1.5707963267948966) _gate_q_6, _gate_q_7;
  crx(1.5707963267948966) _gate_q_5, _gate_q_6;
  crx(0.7853981633974483) _gate_q_4, _gate_q_6;
  crx(1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(0.39269908169872414) _gate_q_3, _gate_q_6;
  crx(0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(0.19634954084936207) _gate_q_2, _gate_q_6;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(0.09817477042468103) _gate_q_1, _gate_q_6;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-0.09817477042468103) _gate_q_0, _gate_q_6;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.19634954084936207) _gate_q_0, _gate_q_5;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(-3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(-0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(-0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(-0.09817477042468103) _gate_q_1, _gate_q_6;
  crx(-0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(-0.19634954084936207) _gate_q_2, _gate_q_6;
  crx(-1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(-0.39269908169872414) _gate_q_3, _gate_q_6;
  crx(-0.7853981633974483) _gate_q_4, _gate_q_6;
  crx(-1.5707963267948966) _gate_q_5, _gate_q_6;
  h _gate_q_7;
}
gate qfid_zero_flag_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7 {
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
  x _gate_q_5;
  x _gate_q_6;
  mcx_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
  x _gate_q_5;
  x _gate_q_6;
}
gate qfid_c_swap _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  cx _gate_q_3, _gate_q_1;
  ccx _gate_q_0, _gate_q_1, _gate_q_3;
  cx _gate_q_3, _gate_q_1;
  cx _gate_q_4, _gate_q_2;
  ccx _gate_q_0, _gate_q_2, _gate_q_4;
  cx _gate_q_4, _gate_q_2;
}
gate qfid_block_sigma_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  qfid_U_sigma _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_c_swap _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  qfid_U_sigma_dg _gate_q_3, _gate_q_4, _gate_q_5;
}
gate qfid_phase_13 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.5836528341403013) _gate_q_0;
  cp(-3.1673056682806027) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_18 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.5182720636739604) _gate_q_0;
  cp(-3.036544127347921) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_19 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.6823037915381036) _gate_q_0;
  cp(-3.364607583076207) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_20 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(0.7460101216062208) _gate_q_0;
  cp(-1.4920202432124416) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_21 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(0.7460101216062208) _gate_q_0;
  cp(-1.4920202432124416) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_22 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.6823037915381036) _gate_q_0;
  cp(-3.364607583076207) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_23 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.5182720636739604) _gate_q_0;
  cp(-3.036544127347921) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_24 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.5836528341403013) _gate_q_0;
  cp(-3.1673056682806027) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_sqrt_sigma_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  h _gate_q_6;
  p(-1.5260103804097032) _gate_q_0;
  cp(3.0520207608194063) _gate_q_0, _gate_q_6;
  qfid_block_sigma_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_13 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_18 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_19 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_20 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_21 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_22 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_23 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_24 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_sigma _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  h _gate_q_6;
}
gate mcx_5 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  h _gate_q_5;
  cp(1.5707963267948966) _gate_q_4, _gate_q_5;
  cp(0.7853981633974483) _gate_q_3, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(0.39269908169872414) _gate_q_2, _gate_q_5;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  cp(0.19634954084936207) _gate_q_0, _gate_q_5;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  cp(-0.19634954084936207) _gate_q_1, _gate_q_5;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  cp(-0.39269908169872414) _gate_q_2, _gate_q_5;
  cp(-0.7853981633974483) _gate_q_3, _gate_q_5;
  cp(-1.5707963267948966) _gate_q_4, _gate_q_5;
  crx(1.5707963267948966) _gate_q_3, _gate_q_4;
  crx(0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_0, _gate_q_4;
  crx(1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_0, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_0, _gate_q_2;
  crx(-3.141592653589793) _gate_q_0, _gate_q_1;
  crx(-1.5707963267948966) _gate_q_1, _gate_q_2;
  crx(-0.7853981633974483) _gate_q_1, _gate_q_3;
  crx(-1.5707963267948966) _gate_q_2, _gate_q_3;
  crx(-0.39269908169872414) _gate_q_1, _gate_q_4;
  crx(-0.7853981633974483) _gate_q_2, _gate_q_4;
  crx(-1.5707963267948966) _gate_q_3, _gate_q_4;
  h _gate_q_5;
}
gate qfid_zero_flag_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5 {
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
  mcx_5 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  x _gate_q_1;
  x _gate_q_2;
  x _gate_q_3;
  x _gate_q_4;
}
gate qfid_phase_25 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.8088200811774122) _gate_q_0;
  cp(-3.6176401623548244) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_26 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(0.6568406723511552) _gate_q_0;
  cp(-1.3136813447023103) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_phase_27 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
  p(1.8088200811774122) _gate_q_0;
  cp(-3.6176401623548244) _gate_q_0, _gate_q_4;
  qfid_zero_flag_0 _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4;
}
gate qfid_inverse_sqrt_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6 {
  h _gate_q_6;
  p(3.277660674404149) _gate_q_0;
  cp(-6.555321348808298) _gate_q_0, _gate_q_6;
  qfid_block_rho _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_25 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_26 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  qfid_phase_27 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_block_rho_dg _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5;
  h _gate_q_6;
}
gate qfid_ratio _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7 {
  qfid_sqrt_sigma_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
  qfid_zero_flag_3 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
  cx _gate_q_0, _gate_q_7;
  qfid_inverse_sqrt_rho _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6;
}
gate qfid_A _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8, _gate_q_9 {
  qfid_polar_of_Q _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8;
  qfid_zero_flag_2 _gate_q_0, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8, _gate_q_9;
  cx _gate_q_0, _gate_q_9;
  qfid_ratio _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7;
}
bit[1] c;
qubit[11] q;
qfid_U_rho q[1], q[2], q[10];
h q[0];
qfid_A q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9];
h q[0];
c[0] = measure q[0];
// Run for 1018 shots.
