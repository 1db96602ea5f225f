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

// What a running total, which starts from zero, gains at each step.
vector increments(vector cumulative) {
  vector[rows(cumulative)] gained = cumulative;
  for (i in 2:rows(cumulative)) gained[i] = cumulative[i] - cumulative[i - 1];
  return gained;
}

// The first day is 0.
int day_of_most(vector daily) {
  int most = 1;
  for (day in 2:rows(daily)) if (daily[day] > daily[most]) most = day;
  return most - 1;
}
