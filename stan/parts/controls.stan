// Data that the engine sets, for every program.
int<lower=0, upper=2> solver;  // the C++ kernel, ode_rk45, or the tight ode_rk45 that checks both
int<lower=1> steps_per_day;
int<lower=0, upper=1> use_priors;  // 0 leaves the likelihood alone, to maximise it
// What to generate: nothing (0), `log_lik` (1), predictions too (2), or long curves as well (3).
int<lower=0, upper=3> detail;
