// The share of a population infected in one wave: the four methods of Lee et al. (2011), and a
// joint one. Each analysis has parameters of its own, so the posteriors are independent and only
// share a sampler. A parameter that an analysis does not use is fixed.
functions {
  #include functions/priors.stan
  #include functions/pooling.stan
  #include functions/questionnaire.stan
  #include functions/attack_rate_likelihoods.stan
  #include functions/attack_rate_reparameterisations.stan
}
data {
  int<lower=1> n_analyses;
  array[n_analyses] int<lower=1, upper=5> method;  // paired, cross-sectional, gp, lab, joint
  array[n_analyses] int<lower=0, upper=2> ages;  // pooled, separate, hierarchical
  array[n_analyses, 5] int<lower=0, upper=1> uses;  // pairs, surveys, questionnaire, gp, lab
  array[n_analyses] int<lower=0, upper=1> scored;  // has a part in log_lik
  int<lower=0> n_scores;
  int<lower=1> n_ages;

  // The five tables. Group 1 is all ages together; the age groups follow it.
  // Counts are of a yes in each row, and then of a no: see `outcomes`.
  int<lower=0> n_pairs;
  array[n_pairs] int<lower=1> pairs_group;
  vector[2 * n_pairs] seroconverted;

  int<lower=0> n_surveys;
  array[n_surveys] int<lower=1> surveys_group;
  vector[2 * n_surveys] positive_before;
  vector[2 * n_surveys] positive_after;

  int<lower=0> asked, converted, consulted, both;  // the questionnaire
  int<lower=0, upper=1> cohort_is_new;  // its people are not those of the pairs

  // A report's expected ILI is its exposure times its group's consultations a head.
  int<lower=0> n_cells;
  array[n_cells] int<lower=1> cell_group;
  vector[n_cells] cell_exposure, cell_reports, cell_ili;
  int<lower=0> n_levels;
  vector[n_levels] level, level_repeats;
  array[n_analyses + 1] int<lower=1> first_cell, first_level;  // of each analysis
  int<lower=0> n_reports;  // one by one, for log_lik alone
  array[n_reports] int<lower=1> report_cell;
  array[n_reports] int<lower=0> report_ili;

  int<lower=1> n_weeks;
  vector[2 * n_weeks] swabs;
  array[n_ages + 1] vector[n_weeks] consulting;  // a head, by group, as the reports give it
  array[n_ages + 1] vector[n_weeks] consulting_variance;

  // How ages and weeks are pooled: see `pooled_shares`.
  array[n_analyses] vector[n_ages] age_weight;
  array[n_analyses] matrix[n_ages, n_ages - 1] age_basis;
  array[n_analyses] vector[n_ages - 1] age_information, age_pull;

  // The surveys' rows whose high_before are pooled. The first holds the prior of their mean.
  array[n_analyses] int<lower=0> n_baselines;
  array[sum(n_baselines)] int<lower=1> baseline_rows;
  array[n_analyses] vector[n_ages] baseline_weight;
  array[n_analyses] matrix[n_ages, n_ages - 1] baseline_basis;
  array[n_analyses] vector[n_ages - 1] baseline_information, baseline_pull;
  array[5] real baseline_sd_prior;

  vector[n_weeks] week_weight;  // share of all consultations
  matrix[n_weeks, n_weeks - 1] week_basis;  // steps of a random walk, rotated
  vector[n_weeks - 1] week_information, week_pull;
  real<lower=0, upper=1> swabs_sway;  // chooses the coordinates of background

  // Each parameter's prior, or its fixed value: see functions/priors.stan.
  array[n_analyses, 5] real p_prior, age_sd_prior, p1_prior, p2_prior, p2_swabs_prior;
  array[n_analyses, 5] real sensitivity_prior, titre_sensitivity_prior, pcr_sensitivity_prior;
  array[n_analyses, 5] real background_prior, dispersion_prior, week_sd_prior;
  array[n_analyses, n_ages, 5] real p_age_prior;
  array[n_analyses * n_surveys, 5] real high_before_prior;  // pooled ages use only their first

  int<lower=0, upper=1> use_priors;  // these two are the engine's: see engine/problem.py
  int<lower=0, upper=3> detail;
}
transformed data {
  int GP = 3, LAB = 4, JOINT = 5;
  int POOLED = 0, SEPARATE = 1, HIERARCHICAL = 2;
  int PAIRS = 1, SURVEYS = 2, QUESTIONNAIRE = 3, REPORTS = 4, SWABS = 5;

  tuple(int, int, int, int) cohort = (asked, converted, consulted, both);
  vector[4] cohort_cells = [both, converted - both, consulted - both,
                            asked - converted - consulted + both]';
  vector[consulted - both + 1] constants = cohort_constants(converted, consulted, both);
  vector[asked - converted + 1] ways;
  for (i in 1:rows(ways)) ways[i] = lchoose(asked + 1, converted + i);

  // Where each analysis finds its raw values: how many come up to and including its own.
  array[n_analyses] int by_doctors, p_age_free, p_at, p1_at, background_at, ages_at, weeks_at;
  for (k in 1:n_analyses) {
    by_doctors[k] = method[k] == GP || method[k] == LAB;
    p_age_free[k] = count_free(p_age_prior[k]);
    p_at[k] = count_free(p_prior[:k]);
    p1_at[k] = count_free(p1_prior[:k]);
    background_at[k] = count_free(background_prior[:k]);
    ages_at[k] = (k > 1 ? ages_at[k - 1] : 0) + (ages[k] == HIERARCHICAL) * (n_ages - 1);
    weeks_at[k] = sum(uses[:k, SWABS]) * (n_weeks - 1);
  }
  array[n_analyses] int p_age_at = cumulative_sum(p_age_free);
  array[n_analyses] int baselines_at = cumulative_sum(n_baselines);
}
parameters {
  vector[count_free(p_prior)] p_raw;
  vector[sum(p_age_free)] p_age_raw;
  vector[count_free(age_sd_prior)] age_sd_raw;
  vector[ages_at[n_analyses]] age_effect_raw;
  vector[count_free(sensitivity_prior)] sensitivity_raw;
  vector[count_free(titre_sensitivity_prior)] titre_sensitivity_raw;
  vector[count_free(high_before_prior)] high_before_raw;
  vector[sum(n_baselines)] baseline_raw;  // each pool's sd, then its contrasts
  vector[count_free(p1_prior)] p1_raw;
  vector[count_free(p2_prior)] p2_raw;
  vector[count_free(background_prior)] background_raw;
  vector[count_free(dispersion_prior)] dispersion_raw;
  vector[count_free(pcr_sensitivity_prior)] pcr_sensitivity_raw;
  vector[count_free(p2_swabs_prior)] p2_swabs_raw;
  vector[count_free(week_sd_prior)] week_sd_raw;
  vector[weeks_at[n_analyses]] week_effect_raw;
}
transformed parameters {
  array[n_analyses] vector[1 + n_ages] attack;  // share infected: p, then p_age
  vector[n_analyses] age_sd = values_jacobian(age_sd_raw, age_sd_prior);
  // Of the infected: the share who seroconvert, who reach a high titre, and whose swab is positive.
  vector[n_analyses] sensitivity = values_jacobian(sensitivity_raw, sensitivity_prior);
  vector[n_analyses] titre_sensitivity
    = values_jacobian(titre_sensitivity_raw, titre_sensitivity_prior);
  vector[n_analyses] pcr_sensitivity = values_jacobian(pcr_sensitivity_raw, pcr_sensitivity_prior);
  vector[n_analyses * n_surveys] high_before_mean
    = values_jacobian(high_before_raw, high_before_prior);
  array[n_analyses] vector[n_surveys] high_before;
  vector[n_analyses] baseline_sd = rep_vector(lowest(baseline_sd_prior), n_analyses);
  // Shares who consult for ILI: of the infected, and of the rest.
  vector[n_analyses] p1, background;
  // Shares of consultations that are infections: in the cohort, in the swabs, and week by week.
  vector[n_analyses] p2 = values_jacobian(p2_raw, p2_prior);
  vector[n_analyses] p2_swabs = values_jacobian(p2_swabs_raw, p2_swabs_prior);
  array[n_analyses] vector[n_weeks] p2_week;
  vector[n_analyses] week_sd = values_jacobian(week_sd_raw, week_sd_prior);
  vector[n_analyses] dispersion = values_jacobian(dispersion_raw, dispersion_prior);
  real of_contrasts = 0;  // their log prior density: see `pooled_shares`

  for (k in 1:n_analyses) {
    real share = method[k] == GP ? p2[k] : p2_swabs[k];
    real p, density;
    (p, p1[k]) = p_and_p1_jacobian(
      part(p_raw, p_at[k], is_free(p_prior[k])), part(p1_raw, p1_at[k], is_free(p1_prior[k])),
      by_doctors[k], share, p_prior[k], p1_prior[k]);

    vector[n_ages] p_age = rep_vector(p, n_ages);
    if (ages[k] == SEPARATE) {
      vector[p_age_free[k]] raw = part(p_age_raw, p_age_at[k], p_age_free[k])
                                  + (by_doctors[k] ? log(share / p1[k]) : 0);
      p_age = values_jacobian(raw, p_age_prior[k]);
      p = dot_product(age_weight[k], p_age);
    } else if (ages[k] == HIERARCHICAL) {
      (p_age, density) = pooled_shares(
        part(age_effect_raw, ages_at[k], n_ages - 1), p, age_sd[k],
        age_weight[k], age_basis[k], age_information[k], age_pull[k]);
      of_contrasts += density;
    }
    attack[k] = append_row(p, p_age);

    high_before[k] = part(high_before_mean, k * n_surveys, n_surveys);
    if (ages[k] == POOLED) for (i in 2:n_surveys) high_before[k, i] = high_before[k, 1];
    if (n_baselines[k] > 0) {
      int n = n_baselines[k];
      array[n] int pool = segment(baseline_rows, baselines_at[k] - n + 1, n);
      vector[n] raw = part(baseline_raw, baselines_at[k], n);
      vector[n] shares;
      baseline_sd[k] = value_jacobian(head(raw, 1), baseline_sd_prior);
      (shares, density) = pooled_shares(
        tail(raw, n - 1), high_before[k, pool[1]], baseline_sd[k],
        baseline_weight[k], baseline_basis[k], baseline_information[k], baseline_pull[k]);
      high_before[k, pool] = shares;
      of_contrasts += density;
    }

    background[k] = lowest(background_prior[k]);
    if (method[k] == JOINT && uses[k, QUESTIONNAIRE]) {
      real infected = inside(p * p1[k]);
      // Many swabs identify the odds of p2 better than background, and the shift samples those.
      background[k] = value_jacobian(
        part(background_raw, background_at[k], is_free(background_prior[k]))
        + swabs_sway * (log(infected) - log1m(inside(p))), background_prior[k]);
      p2[k] = infected / (infected + (1 - p) * background[k]);
      p2_swabs[k] = p2[k];
    }

    p2_week[k] = rep_vector(p2_swabs[k], n_weeks);
    if (uses[k, SWABS] && n_weeks > 1) {
      (p2_week[k], density) = pooled_shares(
        part(week_effect_raw, weeks_at[k], n_weeks - 1), p2_swabs[k], week_sd[k],
        week_weight, week_basis, week_information, week_pull);
      of_contrasts += density;
    }
  }
}
model {
  if (use_priors) {
    age_sd ~ priors(age_sd_prior);
    sensitivity ~ priors(sensitivity_prior);
    titre_sensitivity ~ priors(titre_sensitivity_prior);
    pcr_sensitivity ~ priors(pcr_sensitivity_prior);
    week_sd ~ priors(week_sd_prior);
    dispersion ~ priors(dispersion_prior);
    high_before_mean ~ priors(high_before_prior);
    p1 ~ priors(p1_prior);
    background ~ priors(background_prior);
    p2 ~ priors(p2_prior);
    p2_swabs ~ priors(p2_swabs_prior);
    target += of_contrasts;
    for (k in 1:n_analyses) {
      attack[k, 1] ~ prior(p_prior[k]);
      attack[k, 2:] ~ priors(p_age_prior[k]);
      if (n_baselines[k] > 0) baseline_sd[k] ~ prior(baseline_sd_prior);
      // These two methods are flat in the number of consultations. Without this factor, a flat
      // prior on p would drag p1 and p2 away from what the questionnaire and the swabs say.
      if (by_doctors[k])
        target += (is_free(p_prior[k]) + p_age_free[k])
                  * log(p1[k] / (method[k] == GP ? p2[k] : p2_swabs[k]));
    }
  }
  for (k in 1:n_analyses) {
    if (uses[k, PAIRS])
      target += dot_product(seroconverted, outcomes(sensitivity[k] * attack[k, pairs_group]));

    if (uses[k, SURVEYS]) {
      target += dot_product(positive_before, outcomes(high_before[k]));
      target += dot_product(positive_after, outcomes(
        high_after(high_before[k], titre_sensitivity[k], attack[k, surveys_group])));
    }

    if (uses[k, QUESTIONNAIRE] && method[k] == JOINT)
      target += dot_product(cohort_cells, two_by_two(attack[k, 1], sensitivity[k], p1[k],
                                                     background[k], cohort_is_new));
    else if (uses[k, QUESTIONNAIRE])
      target += log_sum_exp(cohort_terms(cohort, inside(sensitivity[k]), inside(p1[k]),
                                         inside(p2[k]), constants, ways));

    if (uses[k, SWABS])
      target += dot_product(swabs, outcomes(pcr_sensitivity[k] * p2_week[k]));

    if (method[k] == LAB) {
      // This method has a free rate for every day, so the reports add nothing to its maximum.
      if (use_priors)
        for (group in (ages[k] == POOLED ? 1 : 2):(ages[k] == POOLED ? 1 : 1 + n_ages))
          target += infected_consultations_log_lik(
            attack[k, group] * p1[k], dot_product(consulting[group], p2_week[k]),
            dot_product(consulting_variance[group], square(p2_week[k])));
    } else if (uses[k, REPORTS]) {
      int a = first_cell[k], b = first_cell[k + 1] - 1;
      int c = first_level[k], d = first_level[k + 1] - 1;
      vector[1 + n_ages] consultations = attack[k] * (p1[k] / p2[k]);  // a head
      target += reports_log_lik(cell_exposure[a:b] .* consultations[cell_group[a:b]], dispersion[k],
                                cell_reports[a:b], cell_ili[a:b], level[c:d], level_repeats[c:d]);
    }
  }
}
generated quantities {
  vector[detail > 0 ? n_scores : 0] log_lik;
  // The infected in the questionnaire's cohort, and those of them who consulted.
  array[detail > 1 ? n_analyses : 0] vector[2] cohort_counts;
  if (detail > 0) {
    int done = 0;
    for (k in 1:n_analyses) {
      if (detail > 1) cohort_counts[k] = [0, 0]';
      if (detail > 1 && by_doctors[k])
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
        log_lik[(done + 1):(done + 4 * n_surveys)] = append_row(outcomes(high_before[k]), outcomes(
          high_after(high_before[k], titre_sensitivity[k], attack[k, surveys_group])));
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
        log_lik[(done + 1):(done + 2 * n_weeks)] = outcomes(pcr_sensitivity[k] * p2_week[k]);
        done += 2 * n_weeks;
      }
    }
  }
}
