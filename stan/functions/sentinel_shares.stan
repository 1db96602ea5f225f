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

// The factor on a share that multiplies its odds by exp(log_odds).
vector odds_factor(vector share, vector log_odds) {
  return inv(share + (1 - share) .* exp(-log_odds));
}

// `reported` by age, and `susceptible`. For each epidemic, `cases` is what the product of the two
// would be if it had infected every susceptible, and the product stays above `margin` times that.
// Its own reporting is `reported` times the `odds_factor` of the largest.
// `pools` is the share of its people to whom each element of `susceptible` applies.
//   by_level 0: each share is sampled for itself, as when one is fixed.
//   by_level 1: the ages' mean under `weights`, and their ratios.
//   by_level 2: each product, and then that mean. With a margin, each epidemic has one element.
//   by_level 3: as 1, after the largest `susceptible` and their ratios. It suits sera.
tuple(vector, vector) shares_jacobian(
    vector reported_raw, vector susceptible_raw, vector cases, vector log_odds, data real margin,
    data matrix pools, data vector weights, int by_level, data array[,] real reported_prior,
    data array[,] real susceptible_prior) {
  int n = rows(cases);
  vector[size(reported_prior)] reported;
  vector[cols(pools)] susceptible = to_vector(susceptible_prior[:, 5]);
  if (by_level == 3) {
    vector[cols(pools)] logs = append_row(0, tail(susceptible_raw, cols(pools) - 1));
    real largest = between_jacobian(susceptible_raw[1], 0, 1);
    susceptible = largest * exp(logs - max(logs));
    jacobian += sum(log(susceptible)) - log(largest);
  }
  if (by_level == 0) {
    reported = values_jacobian(reported_raw, reported_prior);
  } else {
    vector[rows(reported)] ratios = exp(append_row(0, tail(reported_raw, rows(reported) - 1)));
    ratios /= dot_product(ratios, weights);
    real most = 1 / max(ratios);
    vector[n] needed = cases ./ (pools * susceptible);
    real level;
    if (by_level != 2) {
      if (margin * max(needed) >= most) reject("the curve infects more people than there are");
      real least = max(needed .* odds_factor(margin * needed / most, -log_odds));
      level = level_jacobian(reported_raw[1], margin * least, by_level == 1 ? least : max(cases),
                             most);
    } else {
      vector[cols(pools)] own_odds;
      for (e in 1:n) for (i in 1:cols(pools)) if (pools[e, i] > 0) {
        susceptible[i] = level_jacobian(susceptible_raw[i], margin * needed[e], needed[e], most);
        own_odds[i] = log_odds[e];
      }
      real least = max(susceptible .* odds_factor(susceptible / most, -own_odds));
      level = exp(between_jacobian(reported_raw[1], log(least), log(most)));
      vector[cols(pools)] own
        = level * odds_factor(rep_vector(level / most, cols(pools)), own_odds);
      susceptible ./= own;
      jacobian += log(level) - sum(log(own));
    }
    reported = level * ratios;
    jacobian += sum(log(reported)) - log(level);
    if (by_level > 1) return (reported, susceptible);
  }
  vector[n] seen = dot_product(reported, weights) * odds_factor(rep_vector(max(reported), n),
                                                                log_odds);
  int used = 0;
  for (e in 1:n) {  // each element in turn leaves the rest room to hold the infected
    real spare = pools[e] * susceptible - margin * cases[e] / seen[e];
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

// A share for each age, from one for all or one for each.
vector by_age(vector shares, int n_ages) {
  return rows(shares) == n_ages ? shares : rep_vector(shares[1], n_ages);
}
