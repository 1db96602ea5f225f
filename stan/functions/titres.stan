// Antibody titres. A vector has an element for each level, from undetectable upwards.

// The chance that a contact infects, against that with no detectable antibody.
vector susceptibility_by_level(real tp50, real protection_slope, int n_levels) {
  vector[n_levels] susceptibility = rep_vector(1, n_levels);
  for (i in 2:n_levels) susceptibility[i] = inv_logit(protection_slope * (tp50 - (i - 1)));
  return susceptibility;
}

// The chance that an infection raises the level by 0, 1, 2 ...: Poisson, without its zero.
vector rise_chances(real boost, int n_levels) {
  vector[n_levels] rise = rep_vector(0, n_levels);
  rise[2] = boost / expm1(boost);
  for (i in 3:n_levels) rise[i] = rise[i - 1] * boost / (i - 1);
  return rise;
}

// Shares of those with a detectable titre: a logistic distribution of levels with this mean and
// sd, cut off below the lowest detectable one. The top level takes all above it.
vector detectable_levels(real mean_level, real spread, int n_levels) {
  real steepness = pi() / (sqrt(3) * spread);
  vector[n_levels - 1] at_least
    = inv_logit(steepness * (mean_level - linspaced_vector(n_levels - 1, 0.5, n_levels - 1.5)));
  vector[n_levels] shares = append_row(0, at_least);
  for (i in 2:(n_levels - 1)) shares[i] -= at_least[i];
  return shares / at_least[1];
}

// The share of each cell's column of `titres` that is at the levels from `low` to `high`.
vector cell_shares(matrix titres, array[] int column, array[] int low, array[] int high) {
  vector[size(column)] shares;
  for (c in 1:size(column))
    shares[c] = sum(sub_col(titres, low[c], column[c], high[c] - low[c] + 1))
                / sum(col(titres, column[c]));
  return shares;
}

// A serum reads truly, or as a level picked at random. `by_chance` is the share of the levels that
// give its reading. The floor keeps a reading that the model rules out from stopping the fit.
vector reading_chances(vector true_shares, data vector by_chance, real misclassified) {
  vector[rows(true_shares)] chances = true_shares;
  if (misclassified > 0) chances += misclassified * (by_chance - true_shares);
  for (i in 1:rows(chances)) if (chances[i] < 1e-12) chances[i] = 1e-12;
  return chances;
}
