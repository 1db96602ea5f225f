// From influenza and other illness to reports of influenza-like illness (ILI), swabs and sera.
// Matrices are by age and week. That of influenza has one virus's ages after another's.

// A parameter that is sampled on its own scale, rather than the log, once it is a `step` above the
// bottom of its range.
real linear_jacobian(vector raw, data real step, data array[] real prior) {
  if (!is_free(prior) || !is_inf(highest(prior))) return value_jacobian(raw, prior);
  jacobian += log_inv_logit(raw[1]);
  return lowest(prior) + step * log1p_exp(raw[1]);
}

// The size of a negative binomial or a Dirichlet-multinomial, sampled as 1 / sqrt(size) in the same
// way. Past 1e8, rounding would take over.
real size_jacobian(vector raw, data real step, data array[] real prior) {
  if (!is_free(prior) || lowest(prior) > 0) return fmin(value_jacobian(raw, prior), 1e8);
  real noise = inv_sqrt(fmin(highest(prior), 1e8)) + step * log1p_exp(raw[1]);
  jacobian += log_inv_logit(raw[1]) - 3 * log(noise);
  return inv_square(noise);
}

// Other illness rises by `more` with each case of influenza, as when swabs miss some. If it falls
// instead, it does so less and less as it nears 0.
matrix with_influenza(matrix other, matrix influenza, real more) {
  if (more >= 0) return other + more * influenza;
  return square(other) ./ (other - more * influenza);
}

// The standard normal steps of other illness, sampled about their Laplace approximation given all
// else. The less of a week's ILI is left to other illness, the less that week says of its log.
// By week: `counted` is all ILI, whose log has the precision `information`; influenza accounts for
// `explained`; and `level` is other illness before its walk.
vector other_steps_jacobian(vector deviates, real other_sd, row_vector explained, row_vector level,
                            data row_vector counted, data row_vector information,
                            data matrix ramps, array[] int first_step, array[] int first_week) {
  if (rows(deviates) == 0) return deviates;
  row_vector[cols(counted)] left = 1 - explained ./ counted;
  left = (left + sqrt(square(left) + 0.04)) / 2;  // the walk's prior keeps it off 0
  row_vector[cols(counted)] weight = other_sd * sqrt(information) .* left;
  vector[rows(deviates)] steps
    = ramps * (other_sd * information .* square(left) .* log(left .* counted ./ level))';
  for (g in 1:size(first_step) - 1) {  // each series has its own walk
    int from = first_step[g];
    int to = first_step[g + 1] - 1;
    matrix[to - from + 1, to - from + 1] root = cholesky_decompose(add_diag(tcrossprod(
      diag_post_multiply(ramps[from:to, first_week[g]:first_week[g + 1] - 1],
                         weight[first_week[g]:first_week[g + 1] - 1])), 1));
    steps[from:to] = mdivide_right_tri_low(
      (deviates[from:to] + mdivide_left_tri_low(root, steps[from:to]))', root)';
    jacobian += -sum(log(diagonal(root)));
  }
  return steps;
}

// All ILI; and for each split of the swabs, the beta-binomial's two parameters. A chain of those is
// a Dirichlet-multinomial: influenza or not, A or B, H1 or H3. A swab that was not subtyped is in
// the earlier splits alone.
tuple(vector, vector, vector) reports_of(
    matrix influenza, matrix other_illness, real ili_per_case, real swab_enrichment,
    real swab_dispersion, data matrix sets, array[,] int split_place) {
  int n_ages = rows(other_illness);
  matrix[n_ages, cols(influenza)] any_virus = influenza[:n_ages];
  for (k in 2:(rows(influenza) %/% n_ages)) any_virus += influenza[(k - 1) * n_ages + 1:k * n_ages];
  matrix[n_ages, cols(influenza)] other = with_influenza(other_illness, any_virus,
                                                         ili_per_case - 1);
  vector[rows(sets) * cols(influenza)] in_sets = to_vector(
    sets * append_row(influenza, other * inv(swab_enrichment)));
  vector[size(split_place[1])] scale = swab_dispersion / above_zero(in_sets[split_place[3]]);
  return (to_vector(any_virus + other), above_zero(in_sets[split_place[1]]) .* scale,
          above_zero(in_sets[split_place[2]]) .* scale);
}

// Each survey's share positive, which stays short of 1. `baseline` is 0 for pairs of sera.
vector sera_of(vector infected, vector baseline, real seroconversion) {
  return above_zero(1 - 1e-9 - log1p_exp(200 * (1 - baseline - seroconversion * infected)) / 200);
}

// LOO leaves out whole weeks, and single surveys: these are the sums of `terms` by `observation`.
vector by_observation(vector terms, array[] int observation) {
  vector[max(observation)] sums = zeros_vector(max(observation));
  for (i in 1:rows(terms)) sums[observation[i]] += terms[i];
  return sums;
}

// Each count's log-likelihood: the ILI's, the swabs', and then the sera's.
vector reports_log_lik(array[] int ili, vector expected, real dispersion, array[] int found,
                       array[] int among, vector this_side, vector that_side,
                       array[] int sera_positive, array[] int sera_tested, vector sera_share) {
  vector[size(ili) + size(found) + size(sera_positive)] terms;
  for (i in 1:size(ili)) terms[i] = neg_binomial_2_lpmf(ili[i] | expected[i], dispersion);
  for (i in 1:size(found))
    terms[size(ili) + i] = beta_binomial_lpmf(found[i] | among[i], this_side[i], that_side[i]);
  for (i in 1:size(sera_positive))
    terms[size(ili) + size(found) + i] = binomial_lpmf(sera_positive[i] | sera_tested[i],
                                                       sera_share[i]);
  return terms;
}

// New ILI, swabs and sera.
tuple(vector, vector, vector) reports_rng(
    vector expected, real dispersion, array[] int among, vector this_side, vector that_side,
    array[] int sera_tested, vector sera_share) {
  vector[rows(expected)] ili;
  for (i in 1:rows(ili)) ili[i] = count_rng(expected[i], dispersion);
  return (ili, to_vector(beta_binomial_rng(among, this_side, that_side)),
          to_vector(binomial_rng(sera_tested, sera_share)));
}
