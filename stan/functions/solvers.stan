// `solver` is 0 for the C++ kernel, 1 for ode_rk45, and 2 for the tight ode_rk45 that checks both.

real tolerance(int solver) {
  return solver == 2 ? 1e-10 : 1e-6;
}

// A fixed step blows up when it is long against the fastest rate (per day). Doubling the number of
// steps as needed keeps such parameters in the posterior; only absurd ones are rejected.
int stable_steps(int steps_per_day, real fastest_rate) {
  int doubled = 1;
  if (!(fastest_rate < 500)) reject("a rate is above 500 a day");
  while (fastest_rate > 5 * doubled) doubled *= 2;
  return steps_per_day * doubled;
}
