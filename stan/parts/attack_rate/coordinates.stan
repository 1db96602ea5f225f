// From the sampled values to the parameters, with their log prior density.
age_sd = values(age_sd_raw, age_sd_prior);
sensitivity = values(sensitivity_raw, sensitivity_prior);
titre_sensitivity = values(titre_sensitivity_raw, titre_sensitivity_prior);
pcr_sensitivity = values(pcr_sensitivity_raw, pcr_sensitivity_prior);
high_before = values(high_before_raw, high_before_prior);
p2 = values(p2_raw, p2_prior);
p2_swabs = values(p2_swabs_raw, p2_swabs_prior);
week_sd = values(week_sd_raw, week_sd_prior);
dispersion = values(dispersion_raw, dispersion_prior);
real lprior = log_priors(age_sd, age_sd_raw, age_sd_prior)
              + log_priors(sensitivity, sensitivity_raw, sensitivity_prior)
              + log_priors(titre_sensitivity, titre_sensitivity_raw, titre_sensitivity_prior)
              + log_priors(pcr_sensitivity, pcr_sensitivity_raw, pcr_sensitivity_prior)
              + log_priors(high_before, high_before_raw, high_before_prior)
              + log_priors(p2, p2_raw, p2_prior)
              + log_priors(p2_swabs, p2_swabs_raw, p2_swabs_prior)
              + log_priors(week_sd, week_sd_raw, week_sd_prior)
              + log_priors(dispersion, dispersion_raw, dispersion_prior);

for (k in 1:n_analyses) {
  int by_doctors = method[k] == GP || method[k] == LAB;
  int p_is_free = p_prior[k, 1] > 0;
  real share = method[k] == GP ? p2[k] : p2_swabs[k];
  real p = p_prior[k, 4];
  p1[k] = p1_prior[k, 4];
  background[k] = background_prior[k, 4];

  if (by_doctors && p_is_free && p1_prior[k, 1] > 0) {
    // The doctors' reports identify p * p1 / share. Sample that, then split the product.
    real least = p_prior[k, 4] * p1_prior[k, 4];
    real most = p_prior[k, 5] * p1_prior[k, 5];
    real raw = p_raw[p_at[k]] + log(share);
    real product = between(raw, least, most);
    real low = fmax(p1_prior[k, 4], product / p_prior[k, 5]);
    real high = product < p1_prior[k, 5] * p_prior[k, 4] ? product / p_prior[k, 4]
                                                         : p1_prior[k, 5];
    p1[k] = between(p1_raw[p1_at[k]], low, high);
    p = product / p1[k];
    lprior += prior_density(p, p_prior[k]) + prior_density(p1[k], p1_prior[k]) - log(p1[k])
              + log_slope(raw, least, most) + log_slope(p1_raw[p1_at[k]], low, high);
  } else {
    if (p1_prior[k, 1] > 0) {
      p1[k] = value(segment(p1_raw, p1_at[k], 1), p1_prior[k]);
      lprior += log_prior(p1[k], segment(p1_raw, p1_at[k], 1), p1_prior[k]);
    }
    if (p_is_free) {
      vector[1] raw = segment(p_raw, p_at[k], 1) + (by_doctors ? log(share) : 0);
      p = value(raw, p_prior[k]);
      lprior += log_prior(p, raw, p_prior[k]);
    }
  }
  // These two methods are flat in the number of consultations. Without this factor, a flat prior
  // on p would drag p1 and p2 away from what the questionnaire and the swabs say.
  if (by_doctors) lprior += (p_is_free + p_age_free[k]) * log(p1[k] / share);

  attack[k] = rep_vector(p, 1 + n_ages);
  if (ages[k] == SEPARATE) {
    vector[p_age_free[k]] raw = head(tail(p_age_raw, rows(p_age_raw) - sum(p_age_free[1:k])
                                                     + p_age_free[k]), p_age_free[k])
                                + (by_doctors ? log(share / p1[k]) : 0);
    int first = (k - 1) * n_ages + 1;
    vector[n_ages] p_age = values(raw, segment(p_age_prior, first, n_ages));
    lprior += log_priors(p_age, raw, segment(p_age_prior, first, n_ages));
    p = dot_product(age_weight[k], p_age);
    attack[k] = append_row(p, p_age);
  } else if (ages[k] == HIERARCHICAL) {
    int n = n_ages - 1;
    vector[n] scale = contrast_scale(age_sd[k], head(age_information[k], n));
    vector[n] contrast = contrasts(segment(age_effect_raw, (pooling_at[k] - 1) * n + 1, n),
                                   scale, head(age_pull[k], n));
    lprior += contrasts_prior(contrast, scale, age_sd[k]);
    attack[k] = append_row(p, shares_averaging(p, age_basis[k] * append_row(contrast, 0),
                                               age_weight[k]));
  }

  if (n_baselines[k] > 0) {
    int n = n_baselines[k] - 1;
    int first = sum(n_baselines[1:k]) - n;
    real spread = value(segment(baseline_raw, first, 1), baseline_sd_prior);
    vector[n] scale = contrast_scale(spread, head(baseline_information[k], n));
    vector[n] contrast = contrasts(segment(baseline_raw, first + 1, n), scale,
                                   head(baseline_pull[k], n));
    vector[n + 1] shares = shares_averaging(
      high_before[baselines_at[k, 1]], block(baseline_basis[k], 1, 1, n + 1, n) * contrast,
      head(baseline_weight[k], n + 1));
    lprior += log_prior(spread, segment(baseline_raw, first, 1), baseline_sd_prior)
              + contrasts_prior(contrast, scale, spread);
    for (i in 1:(n + 1)) high_before[baselines_at[k, i]] = shares[i];
  }

  if (method[k] == JOINT && uses[k, QUESTIONNAIRE]) {
    real infected = inside(p * p1[k]);
    if (background_prior[k, 1] > 0) {
      // Many swabs identify the odds of p2 better than background, and the shift samples those.
      vector[1] raw = segment(background_raw, background_at[k], 1)
                      + swabs_sway * (log(infected) - log1m(inside(p)));
      background[k] = value(raw, background_prior[k]);
      lprior += log_prior(background[k], raw, background_prior[k]);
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
      lprior += contrasts_prior(contrast, scale, week_sd[k]);
      p2_week[swabs_at[k]] = shares_averaging(p2_swabs[k], week_basis * append_row(contrast, 0),
                                              week_weight);
    }
  }
}
