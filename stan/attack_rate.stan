// The share of a population infected in one wave: the four methods of Lee et al. (2011), and a
// joint one. Each analysis has parameters of its own, so the posteriors are independent and only
// share a sampler. A parameter that an analysis does not use is fixed.
functions {
  #include functions/priors.stan
  #include functions/pooling.stan
  #include functions/questionnaire.stan

  vector high_after(vector high_before, real titre_sensitivity, vector attack) {
    return high_before + (1 - high_before) .* attack * titre_sensitivity;
  }

  // One trial's log chance of a yes, for each row, and then of a no.
  vector outcomes(vector chance) {
    vector[rows(chance)] kept = 1e-12 + (1 - 2e-12) * chance;
    return append_row(log(kept), log1m(kept));
  }

  // The sum of neg_binomial_2_lpmf over the doctors' reports, up to a constant. Reports with the
  // same mean (a cell) or the same count (a level) share their logarithms.
  real reports_log_lik(vector expected, real dispersion, data vector reports, data vector ili,
                       data vector level, data vector repeats) {
    real k = fmin(dispersion, 1e8);  // Poisson by then, and lgamma would lose its digits
    return dot_product(repeats, lgamma(level + k)) - sum(repeats) * lgamma(k)
           + dot_product(ili, log(expected)) - sum(ili) * log(k)
           - dot_product(ili + k * reports, log1p(expected / k));
  }

  // Each day's consultations are gamma, given its Poisson count. Their sum, weighted by the weeks'
  // shares, is taken as the gamma with the same mean and variance: this is its log's density.
  real infected_consultations_log_lik(real total, real estimate, real noise) {
    return gamma_lpdf(total | square(estimate) / noise, estimate / noise) + log(total);
  }
}
data {
  int<lower=1> n_analyses;
  array[n_analyses] int<lower=1, upper=5> method;  // paired, cross-sectional, gp, lab, joint
  array[n_analyses] int<lower=0, upper=2> ages;  // pooled, separate, hierarchical
  array[n_analyses, 5] int<lower=0, upper=1> uses;  // pairs, surveys, questionnaire, gp, lab
  array[n_analyses] int<lower=0, upper=1> scored;  // has a part in log_lik
  int<lower=0> n_scores;
  int<lower=1> n_ages;
  #include parts/attack_rate/tables.stan
  #include parts/attack_rate/pools.stan
  #include parts/attack_rate/priors.stan
  #include parts/controls.stan
}
transformed data {
  #include parts/attack_rate/prepared.stan
}
parameters {
  #include parts/attack_rate/sampled.stan
}
transformed parameters {
  array[n_analyses] vector[1 + n_ages] attack;  // share infected: p, then p_age
  vector[n_analyses] age_sd;  // of logit p_age
  // Of the infected: the share who seroconvert, who reach a high titre, and whose swab is positive.
  vector[n_analyses] sensitivity;
  vector[n_analyses] titre_sensitivity;
  vector[n_analyses] pcr_sensitivity;
  vector[n_high_before] high_before;
  // Shares who consult for ILI: of the infected, and of the rest.
  vector[n_analyses] p1;
  vector[n_analyses] background;
  // Shares of consultations that are infections: in the cohort, in the swabs, and week by week.
  vector[n_analyses] p2;
  vector[n_analyses] p2_swabs;
  array[swabs_at[n_analyses]] vector[n_weeks] p2_week;
  vector[n_analyses] week_sd;  // of a step in logit p2_week
  vector[n_analyses] dispersion;  // of the reports
  #include parts/attack_rate/coordinates.stan
}
model {
  if (use_priors) target += lprior;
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
  #include parts/attack_rate/outputs.stan
}
