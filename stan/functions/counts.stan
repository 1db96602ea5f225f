// Observed counts.

// A negative binomial draw. Stan's generators overflow above 1e9, so beyond 1e8, where Poisson
// noise is a ten-thousandth of the count, it is taken as normal.
real count_rng(real expected, real dispersion) {
  real rate = expected * gamma_rng(dispersion, dispersion);
  if (rate <= 0) return 0;
  if (rate > 1e8) return round(normal_rng(rate, sqrt(rate)));
  return poisson_rng(rate);
}

// Rounding can leave an expected count at -1e-13 once an epidemic is over.
vector above_zero(vector expected) {
  vector[rows(expected)] kept = expected;
  for (i in 1:rows(expected)) if (expected[i] < 1e-9) kept[i] = 1e-9;
  return kept;
}
