// The shares reported and susceptible. ILI shows only their product.

// Shares that have one prior. It is that of the largest, and their logs differ with the sd `apart`.
// At 0 they are independent, and each has its own prior.
real alike_lpdf(vector shares, data array[,] real priors, data real apart) {
  if (apart == 0) return priors_lupdf(shares | priors);
  vector[rows(shares)] logs = log(shares);
  return prior_lupdf(max(shares) | priors[1]) + max(logs) - sum(logs)
         - 0.5 * dot_self(logs - mean(logs)) / square(apart);
}

// A share between two bounds, which is `least` plus `usual` times exp(raw) while it is small.
real level_jacobian(real raw, real least, real usual, real most) {
  if (least >= most) reject("the curve infects more people than there are");
  return between_jacobian(raw + log(usual / most), least, most);
}

// `reported` by age, and `susceptible`. For each epidemic, `cases` is what the product of the two
// would be if it had infected every susceptible, and the product stays above `margin` times that.
// `pools` is the share of its people to whom each element of `susceptible` applies.
//   by_level 0: each share is sampled for itself, as when one is fixed.
//   by_level 1: the ages' mean under `weights`, and their ratios.
//   by_level 2: each product, and then that mean. With a margin, each epidemic has one element.
tuple(vector, vector) shares_jacobian(
    vector reported_raw, vector susceptible_raw, vector cases, data real margin, data matrix pools,
    data vector weights, int by_level, data array[,] real reported_prior,
    data array[,] real susceptible_prior) {
  vector[size(reported_prior)] reported;
  vector[cols(pools)] susceptible = to_vector(susceptible_prior[:, 5]);
  if (by_level == 0) {
    reported = values_jacobian(reported_raw, reported_prior);
  } else {
    vector[rows(reported)] ratios = exp(append_row(0, tail(reported_raw, rows(reported) - 1)));
    ratios /= dot_product(ratios, weights);
    real most = 1 / max(ratios);
    vector[rows(cases)] needed = cases ./ (pools * susceptible);
    real level;
    if (by_level == 1) {
      level = level_jacobian(reported_raw[1], margin * max(needed), max(needed), most);
    } else {
      for (e in 1:rows(cases)) for (i in 1:cols(pools)) if (pools[e, i] > 0)
        susceptible[i] = level_jacobian(susceptible_raw[i], margin * needed[e], needed[e], most);
      level = exp(between_jacobian(reported_raw[1], log(max(susceptible)), log(most)));
      susceptible /= level;
      jacobian += (1 - cols(pools)) * log(level);
    }
    reported = level * ratios;
    jacobian += sum(log(reported)) - log(level);
    if (by_level == 2) return (reported, susceptible);
  }
  int used = 0;
  for (e in 1:rows(cases)) {  // each element in turn leaves the rest room to hold the infected
    real spare = pools[e] * susceptible - margin * cases[e] / dot_product(reported, weights);
    if (spare <= 0) reject("the curve infects more people than there are");
    for (i in 1:cols(pools)) if (pools[e, i] > 0 && is_free(susceptible_prior[i])) {
      real high = susceptible[i];
      used += 1;
      susceptible[i] = share_jacobian([susceptible_raw[used]]', high - spare / pools[e, i],
                                      susceptible_prior[i]);
      spare -= pools[e, i] * (high - susceptible[i]);
    }
  }
  return (reported, susceptible);
}

// By age and series: the shares whose odds are so many times those of `reported`.
matrix with_odds(vector reported, vector log_odds, int n_ages) {
  vector[n_ages] shares = rows(reported) == n_ages ? reported : rep_vector(reported[1], n_ages);
  matrix[n_ages, rows(log_odds)] raised = shares * exp(log_odds');
  return raised ./ (raised + rep_matrix(1 - shares, rows(log_odds)));
}
