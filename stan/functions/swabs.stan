// ILI and its swabs in one week and age. F, the ILI that is influenza, is negative binomial, and is
// summed out. At swab_alpha = 0 the swabs sample the ILI:
//   positive ~ beta_binomial(tested, F + stray_cases, ili - F + 1).
// The paper has the chance of the ILI, given a share positive that is Beta(a, b):
//   choose(ili, F) B(F + 1 + a, ili - F + b) / B(a, b),
// with a = positive + swab_alpha and b = negative + swab_beta.

// The `Cell` of kernels/sentinel_sum.hpp, for `n` ILI and `s` stray cases.
array[] real cell_of(real n, real tested, real positive, real swab_alpha, real swab_beta, real s) {
  real a = positive + swab_alpha;
  real b = tested - positive + swab_beta;
  real log_constant = swab_alpha > 0
    ? lbeta(n + 1, a + b) - lgamma(a) - lgamma(b)
    : lgamma(a + b) - lgamma(a + 1) - lgamma(b) + lgamma(n + s + 1) - lgamma(n + s + a + b);
  real log_none = swab_alpha > 0
    ? lbeta(1 + a, n + b) - lbeta(a, b)
    : log_constant + lgamma(s + a) - lgamma(s) + lgamma(n + b) - lgamma(n + 1);
  return {n, a, b, log_constant, log_none, s};
}

// `inputs` holds the means of F, then its size.
vector summed_out(vector inputs, array[,] real cells);

// Past 1e8 the counts are as good as Poisson, and rounding would take over.
real size_of_counts(real dispersion, int overdispersion) {
  return overdispersion ? fmin(dispersion, 1e8) : positive_infinity();
}

vector cells_log_lik(vector expected, real dispersion, int overdispersion,
                     data array[,] real cells) {
  vector[rows(expected) + 1] inputs = append_row(above_zero(expected),
                                                 size_of_counts(dispersion, overdispersion));
  return summed_out(inputs, cells);
}
