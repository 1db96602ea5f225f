// The share of a population infected in one wave: the four methods of Lee et al. (2011), and a
// joint one. Each analysis has parameters of its own, so the posteriors are independent and only
// share a sampler. A parameter that an analysis does not use is fixed.
functions {
  #include functions/priors.stan
  #include functions/pooling.stan
  #include functions/questionnaire.stan
  #include functions/attack_rate_tables.stan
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
  int<lower=1> n_high_before;
  array[n_analyses, n_surveys + 1] int<lower=1> high_before_at;  // last column spare

  array[4] int<lower=0> cohort;
  int<lower=0, upper=1> cohort_is_new;  // its people are not those of the pairs

  // A report's expected ILI is its exposure times its group's consultations a head.
  int<lower=0> n_cells;
  array[n_cells] int<lower=1> cell_group;
  vector[n_cells] cell_exposure;
  vector[n_cells] cell_reports;
  vector[n_cells] cell_ili;
  int<lower=0> n_levels;
  vector[n_levels] level;
  vector[n_levels] level_repeats;
  array[n_analyses, 2] int cells_of;  // first and last
  array[n_analyses, 2] int levels_of;
  int<lower=0> n_reports;  // one by one, for log_lik alone
  array[n_reports] int<lower=1> report_cell;
  array[n_reports] int<lower=0> report_ili;

  int<lower=1> n_weeks;
  vector[2 * n_weeks] swabs;
  array[n_ages + 1] vector[n_weeks] consulting;  // a head, by group, as the reports give it
  array[n_ages + 1] vector[n_weeks] consulting_variance;
  array[n_analyses, 2] int groups_of;  // first and last in the doctors' reports

  // How ages and weeks are pooled: see functions/pooling.stan. A spare place keeps an array from
  // being empty, which Stan's slices do not allow.
  array[n_analyses] vector[n_ages] age_weight;
  array[n_analyses] matrix[n_ages, n_ages] age_basis;  // contrasts to effects; last column spare
  array[n_analyses] vector[n_ages] age_information;
  array[n_analyses] vector[n_ages] age_pull;

  // Ages whose high_before are pooled, and their places. The first holds the prior of their mean.
  array[n_analyses] int<lower=0> n_baselines;
  array[n_analyses, n_ages] int<lower=1> baselines_at;
  array[n_analyses] vector[n_ages] baseline_weight;
  array[n_analyses] matrix[n_ages, n_ages] baseline_basis;
  array[n_analyses] vector[n_ages] baseline_information;
  array[n_analyses] vector[n_ages] baseline_pull;
  array[5] real baseline_sd_prior;

  vector[n_weeks] week_weight;  // share of all consultations
  matrix[n_weeks, n_weeks] week_basis;  // steps of a random walk, rotated; last column spare
  vector[n_weeks] week_information;
  vector[n_weeks] week_pull;
  real<lower=0, upper=1> swabs_sway;  // chooses the coordinates of background

  // Each parameter's prior, or its fixed value: see functions/priors.stan.
  array[n_analyses, 5] real p_prior, age_sd_prior, p1_prior, p2_prior, p2_swabs_prior;
  array[n_analyses, 5] real sensitivity_prior, titre_sensitivity_prior, pcr_sensitivity_prior;
  array[n_analyses, 5] real background_prior, dispersion_prior, week_sd_prior;
  array[n_analyses * n_ages, 5] real p_age_prior;
  array[n_high_before, 5] real high_before_prior;

  int<lower=0, upper=1> use_priors;  // these two are the engine's: see engine/problem.py
  int<lower=0, upper=3> detail;
}
transformed data {
  int GP = 3; int LAB = 4; int JOINT = 5;
  int SEPARATE = 1; int HIERARCHICAL = 2;
  int PAIRS = 1; int SURVEYS = 2; int QUESTIONNAIRE = 3; int REPORTS = 4; int SWABS = 5;

  vector[cohort[3] - cohort[4] + 1] constants = cohort_constants(cohort);
  vector[cohort[1] - cohort[2] + 1] ways;
  vector[4] cohort_cells = [cohort[4], cohort[2] - cohort[4], cohort[3] - cohort[4],
                            cohort[1] - cohort[2] - cohort[3] + cohort[4]]';

  // Where each analysis finds its raw values: how many come up to and including its own.
  array[n_analyses] int p_at;
  array[n_analyses] int p1_at;
  array[n_analyses] int background_at;
  array[n_analyses] int p_age_free;
  array[n_analyses] int pooling_at;
  array[n_analyses] int swabs_at;
  for (k in 1:n_analyses) {
    p_at[k] = count_free(p_prior[1:k]);
    p1_at[k] = count_free(p1_prior[1:k]);
    background_at[k] = count_free(background_prior[1:k]);
    p_age_free[k] = count_free(segment(p_age_prior, (k - 1) * n_ages + 1, n_ages));
    pooling_at[k] = (k > 1 ? pooling_at[k - 1] : 0) + (ages[k] == HIERARCHICAL);
    swabs_at[k] = sum(uses[1:k, SWABS]);
  }
  for (i in 1:rows(ways)) ways[i] = lchoose(cohort[1] + 1, cohort[2] + i);
}
parameters {
  vector[count_free(p_prior)] p_raw;
  vector[count_free(p_age_prior)] p_age_raw;
  vector[count_free(age_sd_prior)] age_sd_raw;
  vector[pooling_at[n_analyses] * (n_ages - 1)] age_effect_raw;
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
  vector[swabs_at[n_analyses] * (n_weeks - 1)] week_effect_raw;
}
transformed parameters {
  array[n_analyses] vector[1 + n_ages] attack;  // share infected: p, then p_age
  vector[n_analyses] age_sd = values_jacobian(age_sd_raw, age_sd_prior);
  // Of the infected: the share who seroconvert, who reach a high titre, and whose swab is positive.
  vector[n_analyses] sensitivity = values_jacobian(sensitivity_raw, sensitivity_prior);
  vector[n_analyses] titre_sensitivity
    = values_jacobian(titre_sensitivity_raw, titre_sensitivity_prior);
  vector[n_analyses] pcr_sensitivity = values_jacobian(pcr_sensitivity_raw, pcr_sensitivity_prior);
  vector[n_high_before] high_before_mean = values_jacobian(high_before_raw, high_before_prior);
  vector[n_high_before] high_before = high_before_mean;  // pooled ages then get their own
  vector[n_analyses] baseline_sd = rep_vector(lowest(baseline_sd_prior), n_analyses);
  // Shares who consult for ILI: of the infected, and of the rest.
  vector[n_analyses] p1 = to_vector(p1_prior[:, 4]);
  vector[n_analyses] background = to_vector(background_prior[:, 4]);
  // Shares of consultations that are infections: in the cohort, in the swabs, and week by week.
  vector[n_analyses] p2 = values_jacobian(p2_raw, p2_prior);
  vector[n_analyses] p2_swabs = values_jacobian(p2_swabs_raw, p2_swabs_prior);
  array[swabs_at[n_analyses]] vector[n_weeks] p2_week;
  vector[n_analyses] week_sd = values_jacobian(week_sd_raw, week_sd_prior);
  vector[n_analyses] dispersion = values_jacobian(dispersion_raw, dispersion_prior);
  real of_contrasts = 0;  // their log prior density: see functions/pooling.stan

  for (k in 1:n_analyses) {
    int by_doctors = method[k] == GP || method[k] == LAB;
    int p_is_free = p_prior[k, 1] > 0;
    real share = method[k] == GP ? p2[k] : p2_swabs[k];
    real p = p_prior[k, 4];

    if (by_doctors && p_is_free && p1_prior[k, 1] > 0) {
      // The doctors' reports identify p * p1 / share. Sample that, then split the product.
      real product = between_jacobian(p_raw[p_at[k]] + log(share), p_prior[k, 4] * p1_prior[k, 4],
                                      p_prior[k, 5] * p1_prior[k, 5]);
      real low = fmax(p1_prior[k, 4], product / p_prior[k, 5]);
      real high = product < p1_prior[k, 5] * p_prior[k, 4] ? product / p_prior[k, 4]
                                                           : p1_prior[k, 5];
      p1[k] = between_jacobian(p1_raw[p1_at[k]], low, high);
      p = product / p1[k];
      jacobian += -log(p1[k]);
    } else {
      if (is_free(p1_prior[k])) p1[k] = value_jacobian(segment(p1_raw, p1_at[k], 1), p1_prior[k]);
      if (p_is_free)
        p = value_jacobian(segment(p_raw, p_at[k], 1) + (by_doctors ? log(share) : 0), p_prior[k]);
    }

    attack[k] = rep_vector(p, 1 + n_ages);
    if (ages[k] == SEPARATE) {
      vector[p_age_free[k]] raw = head(tail(p_age_raw, rows(p_age_raw) - sum(p_age_free[1:k])
                                                       + p_age_free[k]), p_age_free[k])
                                  + (by_doctors ? log(share / p1[k]) : 0);
      vector[n_ages] p_age = values_jacobian(raw, segment(p_age_prior, (k - 1) * n_ages + 1, n_ages));
      p = dot_product(age_weight[k], p_age);
      attack[k] = append_row(p, p_age);
    } else if (ages[k] == HIERARCHICAL) {
      int n = n_ages - 1;
      vector[n] scale = contrast_scale(age_sd[k], head(age_information[k], n));
      vector[n] contrast = contrasts(segment(age_effect_raw, (pooling_at[k] - 1) * n + 1, n),
                                     scale, head(age_pull[k], n));
      of_contrasts += contrasts_prior(contrast, scale, age_sd[k]);
      attack[k] = append_row(p, shares_averaging(p, age_basis[k] * append_row(contrast, 0),
                                                 age_weight[k]));
    }

    if (n_baselines[k] > 0) {
      int n = n_baselines[k] - 1;
      int first = sum(n_baselines[1:k]) - n;
      baseline_sd[k] = value_jacobian(segment(baseline_raw, first, 1), baseline_sd_prior);
      vector[n] scale = contrast_scale(baseline_sd[k], head(baseline_information[k], n));
      vector[n] contrast = contrasts(segment(baseline_raw, first + 1, n), scale,
                                     head(baseline_pull[k], n));
      vector[n + 1] shares = shares_averaging(
        high_before[baselines_at[k, 1]], block(baseline_basis[k], 1, 1, n + 1, n) * contrast,
        head(baseline_weight[k], n + 1));
      of_contrasts += contrasts_prior(contrast, scale, baseline_sd[k]);
      for (i in 1:(n + 1)) high_before[baselines_at[k, i]] = shares[i];
    }

    if (method[k] == JOINT && uses[k, QUESTIONNAIRE]) {
      real infected = inside(p * p1[k]);
      if (background_prior[k, 1] > 0) {
        // Many swabs identify the odds of p2 better than background, and the shift samples those.
        vector[1] raw = segment(background_raw, background_at[k], 1)
                        + swabs_sway * (log(infected) - log1m(inside(p)));
        background[k] = value_jacobian(raw, background_prior[k]);
      }
      p2[k] = infected / (infected + (1 - p) * background[k]);
      p2_swabs[k] = p2[k];
    }

    if (uses[k, SWABS]) {
      int n = n_weeks - 1;
      p2_week[swabs_at[k]] = rep_vector(p2_swabs[k], n_weeks);
      if (n > 0) {
        vector[n] scale = contrast_scale(week_sd[k], head(week_information, n));
        vector[n] contrast = contrasts(segment(week_effect_raw, (swabs_at[k] - 1) * n + 1, n),
                                       scale, head(week_pull, n));
        of_contrasts += contrasts_prior(contrast, scale, week_sd[k]);
        p2_week[swabs_at[k]] = shares_averaging(p2_swabs[k], week_basis * append_row(contrast, 0),
                                                week_weight);
      }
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
      attack[k, 2:] ~ priors(segment(p_age_prior, (k - 1) * n_ages + 1, n_ages));
      if (n_baselines[k] > 0) baseline_sd[k] ~ prior(baseline_sd_prior);
      // These two methods are flat in the number of consultations. Without this factor, a flat
      // prior on p would drag p1 and p2 away from what the questionnaire and the swabs say.
      if (method[k] == GP || method[k] == LAB)
        target += (is_free(p_prior[k]) + p_age_free[k])
                  * log(p1[k] / (method[k] == GP ? p2[k] : p2_swabs[k]));
    }
  }
  for (k in 1:n_analyses) {
    if (uses[k, PAIRS])
      target += dot_product(seroconverted, outcomes(sensitivity[k] * attack[k, pairs_group]));

    if (uses[k, SURVEYS]) {
      vector[n_surveys] before = high_before[high_before_at[k, 1:n_surveys]];
      target += dot_product(positive_before, outcomes(before));
      target += dot_product(positive_after, outcomes(
        high_after(before, titre_sensitivity[k], attack[k, surveys_group])));
    }

    if (uses[k, QUESTIONNAIRE] && method[k] == JOINT)
      target += dot_product(cohort_cells, two_by_two(attack[k, 1], sensitivity[k], p1[k],
                                                     background[k], cohort_is_new));
    else if (uses[k, QUESTIONNAIRE])
      target += log_sum_exp(cohort_terms(cohort, inside(sensitivity[k]), inside(p1[k]),
                                         inside(p2[k]), constants, ways));

    if (uses[k, SWABS])
      target += dot_product(swabs, outcomes(pcr_sensitivity[k] * p2_week[swabs_at[k]]));

    if (method[k] == LAB) {
      // This method has a free rate for every day, so the reports add nothing to its maximum.
      if (use_priors)
        for (group in groups_of[k, 1]:groups_of[k, 2])
          target += infected_consultations_log_lik(
            attack[k, group] * p1[k], dot_product(consulting[group], p2_week[swabs_at[k]]),
            dot_product(consulting_variance[group], square(p2_week[swabs_at[k]])));
    } else if (uses[k, REPORTS]) {
      int a = cells_of[k, 1]; int b = cells_of[k, 2];
      int c = levels_of[k, 1]; int d = levels_of[k, 2];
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
}
