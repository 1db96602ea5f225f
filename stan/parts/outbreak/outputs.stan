// What is generated at each level of `detail`.
vector[detail > 0 ? n_observed : 0] log_lik;
vector[detail > 1 ? n_intervals : 0] predicted;
real attack_rate_total = 0;  // infections a head, repeats included
int peak_day = 0;  // of onsets; the first day is 0
vector[detail > 2 ? n_intervals : 0] expected;
matrix[detail > 2 ? interval * n_intervals : 0, 8] compartments;  // S to L, at the end of each day
if (detail > 0) {
  int n_days = interval * n_intervals;
  array[rows(start)] int each = counting(rows(start), 1, 1);
  matrix[n_days, rows(start)] states = to_matrix(
    solve(readings_of(counting(n_days, 1, 1), 1, each, each), {start}, {rates}, contacts, schedule,
          multipliers, imports, solver, stable_steps(steps_per_day, stiffness), 1),
    rows(start), n_days)';
  vector[n_days] daily = col(states, 9 + prevalence);
  vector[n_intervals] means;
  if (prevalence) daily += col(states, 11);
  means = expected_cases(daily[counted[1]], prevalence, completeness, background, ill_days,
                         interval);
  for (i in 1:n_observed)
    log_lik[i] = neg_binomial_2_lpmf(cases[i] | means[observed[i]], dispersion);
  for (i in 1:rows(predicted)) predicted[i] = count_rng(means[i], dispersion);
  attack_rate_total = (states[n_days, 9] / symptomatic + sum(states[n_days, 2:3])) / population;
  peak_day = day_of_most(increments(col(states, 9)));
  if (detail > 2) {
    expected = means;
    compartments = states[:, 1:8];
  }
}
