// The likelihood of a signal. flustan/models/outbreak/families.py numbers the families.
// In each, the log of an observation scatters with a variance of about 1 / dispersion, beyond
// what counting adds.

// 1: negative binomial `counts`. 2: log normal values, whose logs are `measured`; where `counts` is
// 1, that is the limit of detection, and the value was under it. 3: beta-binomial `counts` of
// positives among the `tested`, with the odds `expected`.
real signal_lpmf(array[] int counts, vector expected, real dispersion, int family,
                 array[] int tested, data vector measured) {
  if (family == 1) return neg_binomial_2_lupmf(counts | expected, dispersion);
  if (family == 3) {
    vector[rows(expected)] odds = expected + 1e-6;  // which keeps the beta's parameters in range
    return beta_binomial_lupmf(counts | tested, dispersion * (1 + odds),
                               dispersion * (1 + inv(odds)));
  }
  vector[rows(expected)] errors = (measured - log(expected)) * sqrt(dispersion);
  real total = (size(counts) - sum(counts)) * log(dispersion / (2 * pi())) / 2;
  for (i in 1:size(counts))
    total += counts[i] ? std_normal_lcdf(errors[i]) : -0.5 * square(errors[i]);
  return total;
}

// That of all the signals, whose observations come one signal after another.
real signals_lpmf(array[] int counts, vector expected, vector dispersion, array[] int family,
                  array[] int tested, data vector measured, array[] int first_count) {
  real total = 0;
  for (s in 1:size(family)) {
    int first = first_count[s];
    int last = first_count[s + 1] - 1;
    total += signal_lupmf(counts[first:last] | expected[first:last], dispersion[s], family[s],
                          tested[first:last], measured[first:last]);
  }
  return total;
}

// That of each observation.
vector signals_log_lik(array[] int counts, vector expected, vector dispersion, array[] int family,
                       array[] int tested, data vector measured, array[] int first_count) {
  vector[size(counts)] terms;
  for (s in 1:size(family)) for (i in first_count[s]:(first_count[s + 1] - 1))
    terms[i] = signal_lpmf(counts[i:i] | expected[i:i], dispersion[s], family[s], tested[i:i],
                           measured[i:i]);
  return terms;
}
