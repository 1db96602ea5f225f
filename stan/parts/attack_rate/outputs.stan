// What is generated at each level of `detail`.
vector[detail > 0 ? n_scores : 0] log_lik;
// The infected in the questionnaire's cohort, and those of them who consulted.
array[detail > 1 ? n_analyses : 0] vector[2] cohort_counts;
if (detail > 0) {
  int done = 0;
  for (k in 1:n_analyses) {
    if (detail > 1) cohort_counts[k] = [0, 0]';
    if (detail > 1 && (method[k] == GP || method[k] == LAB))
      cohort_counts[k] = cohort_counts_rng(
        cohort, inside(sensitivity[k]), inside(p1[k]), cohort_terms(
          cohort, inside(sensitivity[k]), inside(p1[k]), inside(p2[k]), constants, ways));
    if (!scored[k]) continue;

    if (uses[k, PAIRS]) {
      log_lik[(done + 1):(done + 2 * n_pairs)]
        = outcomes(sensitivity[k] * attack[k, pairs_group]);
      done += 2 * n_pairs;
    }
    if (uses[k, SURVEYS]) {
      vector[n_surveys] before = high_before[high_before_at[k, 1:n_surveys]];
      log_lik[(done + 1):(done + 4 * n_surveys)] = append_row(outcomes(before), outcomes(
        high_after(before, titre_sensitivity[k], attack[k, surveys_group])));
      done += 4 * n_surveys;
    }
    if (uses[k, QUESTIONNAIRE] && method[k] == JOINT) {
      log_lik[(done + 1):(done + 4)] = two_by_two(attack[k, 1], sensitivity[k], p1[k],
                                                  background[k], cohort_is_new);
      done += 4;
    }
    if (uses[k, REPORTS] && method[k] != LAB) {
      for (i in 1:n_reports) {
        int cell = report_cell[i];
        log_lik[done + i] = neg_binomial_2_lpmf(
          report_ili[i] | cell_exposure[cell] * attack[k, cell_group[cell]] * p1[k] / p2[k],
          fmin(dispersion[k], 1e8));
      }
      done += n_reports;
    }
    if (uses[k, SWABS]) {
      log_lik[(done + 1):(done + 2 * n_weeks)]
        = outcomes(pcr_sensitivity[k] * p2_week[swabs_at[k]]);
      done += 2 * n_weeks;
    }
  }
}
