// What is generated at each level of `detail`.
vector[detail > 0 ? n_observations : 0] log_lik;
vector[detail > 1 ? n_ages * n_weeks : 0] predicted_ili;
vector[detail > 1 ? n_splits : 0] predicted_found;
vector[detail > 1 ? n_sera : 0] predicted_sera;
array[detail > 1 ? n_epidemics : 0] vector[n_mixing] infections;  // up to the last week's end
array[detail > 1 ? n_epidemics : 0] int own_peak_day;  // the first week starts on day 0
array[detail > 1 ? n_groups : 0] int peak_day;  // of all viruses together
vector[detail > 1 && changing ? n_epidemics : 0] Rt_peak;  // at the start of a fitted day
vector[detail > 1 && changing ? n_epidemics : 0] Rt_last;
matrix[detail > 2 ? n_influenza + n_ages : 0, n_weeks] expected;
if (detail > 0) {
  #include parts/surveillance/expected.stan
  log_lik = rep_vector(0, n_observations);
  for (c in 1:n_cells)
    log_lik[cell_observation[c]] += neg_binomial_2_lpmf(ili[c] | all_ili[cell_place[c]], ili_size);
  for (s in 1:n_splits)
    log_lik[split_observation[s]] += beta_binomial_lpmf(found[s] | among[s], this_side[s],
                                                        that_side[s]);
  for (s in 1:n_sera)
    log_lik[n_observations - n_sera + s] = binomial_lpmf(sera_positive[s] | sera_tested[s],
                                                         sera_share[s]);
  for (c in 1:rows(predicted_ili)) predicted_ili[c] = count_rng(all_ili[c], ili_size);
  for (s in 1:rows(predicted_found))
    predicted_found[s] = beta_binomial_rng(among[s], this_side[s], that_side[s]);
  for (s in 1:rows(predicted_sera)) predicted_sera[s] = binomial_rng(sera_tested[s], sera_share[s]);
  if (detail > 2) expected = causes;
}
if (detail > 1) {
  array[n_groups] vector[n_days] together = rep_array(rep_vector(0, n_days), n_groups);
  for (e in 1:n_epidemics) {
    #include parts/surveillance/rates.stan
    #include parts/surveillance/forced.stan
    int days = lead_days[g] + 7 * weeks[g];
    matrix[n_mixing, days] so_far = to_matrix(solve(
      readings_of(counting(days, 1, 1), n_mixing, {1}, {1}), start, rates, contacts[g], schedule[g],
      multipliers, imports, solver, steps, 1), n_mixing, days);
    vector[days] daily = increments(so_far' * rep_vector(1, n_mixing));
    infections[e] = col(so_far, days);
    own_peak_day[e] = day_of_most(daily) - lead_days[g];
    together[g] += append_row(daily, rep_vector(0, n_days - days));
    if (changing) {
      vector[7 * weeks[g]] Rt = tail(multipliers, 7 * weeks[g]) .* reproduction_numbers(
        rep_matrix(age_profile .* open, 7 * weeks[g]) - diag_pre_multiply(
          by_immunity ? rep_vector(1, n_mixing) : age_profile, so_far[:, lead_days[g]:(days - 1)]),
        contacts[g], schedule[g, (lead_days[g] + 1):], rep_vector(q / recovery_rate, n_mixing));
      Rt_peak[e] = max(Rt);
      Rt_last[e] = Rt[rows(Rt)];
    }
  }
  for (g in 1:n_groups) peak_day[g] = day_of_most(together[g]) - lead_days[g];
}
