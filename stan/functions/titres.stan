// Antibody titres. A matrix has a row for each age and a column for each level, from undetectable
// upwards, so column i is level i - 1.

// The chance that a contact infects, against that with no detectable antibody.
matrix susceptibility_by_level(vector tp50, real protection_slope, int n_levels) {
  matrix[rows(tp50), n_levels] susceptibility = rep_matrix(1, rows(tp50), n_levels);
  for (i in 2:n_levels) susceptibility[:, i] = inv_logit(protection_slope * (tp50 - (i - 1)));
  return susceptibility;
}

// The chance that an infection raises the level by 0, 1, 2 ...: Poisson, without its zero.
matrix rise_chances(vector boost, int n_levels) {
  matrix[rows(boost), n_levels] rise = rep_matrix(0, rows(boost), n_levels);
  rise[:, 2] = boost ./ expm1(boost);
  for (i in 3:n_levels) rise[:, i] = col(rise, i - 1) .* boost / (i - 1);
  return rise;
}

// Shares of those with a detectable titre: a logistic distribution of levels with this mean and
// sd, cut off below level 1. The top level takes all above it.
matrix detectable_levels(vector mean_level, real spread, int n_levels) {
  real steepness = pi() / (sqrt(3) * spread);
  vector[rows(mean_level)] detectable = inv_logit(steepness * (mean_level - 0.5));
  vector[rows(mean_level)] above = rep_vector(0, rows(mean_level));
  matrix[rows(mean_level), n_levels] shares = rep_matrix(0, rows(mean_level), n_levels);
  for (from_top in 1:(n_levels - 1)) {
    int level = n_levels - from_top;
    vector[rows(mean_level)] at_least = inv_logit(steepness * (mean_level - (level - 0.5)))
                                        ./ detectable;
    shares[:, level + 1] = at_least - above;
    above = at_least;
  }
  return shares;
}

// A serum reads truly, or as a level picked at random. `by_chance` is the share of the levels that
// give its reading. The floor keeps a reading that the model rules out from stopping the fit.
vector reading_chances(vector true_shares, vector by_chance, real misclassified) {
  vector[rows(true_shares)] chances = (1 - misclassified) * true_shares + misclassified * by_chance;
  for (i in 1:rows(chances)) if (chances[i] < 1e-12) chances[i] = 1e-12;
  return chances;
}
