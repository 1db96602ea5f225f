// The likelihoods of sera, swabs and doctors' reports in attack_rate.stan.

vector high_after(vector high_before, real titre_sensitivity, vector attack) {
  return high_before + (1 - high_before) .* attack * titre_sensitivity;
}

// One trial's log chance of a yes, for each row, and then of a no.
vector outcomes(vector chance) {
  vector[rows(chance)] kept = 1e-12 + (1 - 2e-12) * chance;
  return append_row(log(kept), log1m(kept));
}

// The sum of neg_binomial_2_lpmf over the doctors' reports, up to a constant. Reports with the
// same mean (a cell) or the same count (a level) share their logarithms.
real reports_log_lik(vector expected, real dispersion, data vector reports, data vector ili,
                     data vector level, data vector repeats) {
  real k = fmin(dispersion, 1e8);  // Poisson by then, and lgamma would lose its digits
  return dot_product(repeats, lgamma(level + k)) - sum(repeats) * lgamma(k)
         + dot_product(ili, log(expected)) - sum(ili) * log(k)
         - dot_product(ili + k * reports, log1p(expected / k));
}

// Each day's consultations are gamma, given its Poisson count. Their sum, weighted by the weeks'
// shares, is taken as the gamma with the same mean and variance: this is its log's density.
real infected_consultations_log_lik(real total, real estimate, real noise) {
  return gamma_lpdf(total | square(estimate) / noise, estimate / noise) + log(total);
}
