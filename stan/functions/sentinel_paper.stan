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

vector cells_log_lik(vector expected, real dispersion, int overdispersion,
                     data array[,] real cells) {
  vector[rows(expected) + 1] inputs = append_row(
    expected, overdispersion ? dispersion : positive_infinity());
  return summed_out(inputs, cells);
}

// ILI times the share positive, given a new F.
real influenza_ili_rng(real F, array[] real cell, int tested, real positive, real swab_alpha) {
  if (swab_alpha > 0) {  // new ILI, given the swabs
    real odds = gamma_rng(cell[3], 1) / fmax(gamma_rng(cell[2], 1), 1e-30);
    return (F + count_rng((F + 1) * odds, F + 1)) * positive / tested;
  }
  real all_ili = F + cell[1] * (tested - positive + 0.5) / (tested + 1);  // new swabs
  return all_ili * binomial_rng(tested, F / fmax(all_ili, 1)) / tested;
}
