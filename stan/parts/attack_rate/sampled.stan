// What the sampler moves: an unbounded value for each parameter that is free.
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
