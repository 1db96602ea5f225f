// What the sampler moves: an unbounded value for each parameter that is free.
vector[raw_size(count_free(p_prior), detail)] p_raw;
vector[raw_size(count_free(p_age_prior), detail)] p_age_raw;
vector[raw_size(count_free(age_sd_prior), detail)] age_sd_raw;
vector[raw_size(pooling_at[n_analyses] * (n_ages - 1), detail)] age_effect_raw;
vector[raw_size(count_free(sensitivity_prior), detail)] sensitivity_raw;
vector[raw_size(count_free(titre_sensitivity_prior), detail)] titre_sensitivity_raw;
vector[raw_size(count_free(high_before_prior), detail)] high_before_raw;
vector[raw_size(sum(n_baselines), detail)] baseline_raw;  // each pool's sd, then its contrasts
vector[raw_size(count_free(p1_prior), detail)] p1_raw;
vector[raw_size(count_free(p2_prior), detail)] p2_raw;
vector[raw_size(count_free(background_prior), detail)] background_raw;
vector[raw_size(count_free(dispersion_prior), detail)] dispersion_raw;
vector[raw_size(count_free(pcr_sensitivity_prior), detail)] pcr_sensitivity_raw;
vector[raw_size(count_free(p2_swabs_prior), detail)] p2_swabs_raw;
vector[raw_size(count_free(week_sd_prior), detail)] week_sd_raw;
vector[raw_size(swabs_at[n_analyses] * (n_weeks - 1), detail)] week_effect_raw;
