// What the sampler moves: an unbounded value for each parameter that is free.
vector[raw_size(is_free(Re_prior), detail)] Re_raw;
vector[raw_size(is_free(seeds_prior), detail)] seeds_raw;
vector[raw_size(count_free(reported_prior), detail)] reported_raw;
vector[raw_size(is_free(dispersion_prior), detail)] dispersion_raw;
vector[raw_size(count_free(profile_prior), detail)] profile_raw;
vector[raw_size(is_free(early_reporting_prior), detail)] early_reporting_raw;
vector[raw_size(is_free(late_reporting_prior), detail)] late_reporting_raw;
vector[raw_size(is_free(Re_sd_prior), detail)] Re_sd_raw;
vector[raw_size(is_free(seeds_sd_prior), detail)] seeds_sd_raw;
vector[raw_size(is_free(reported_sd_prior), detail)] reported_sd_raw;
vector[raw_size(pooled * n_groups, detail)] Re_effects_raw;
vector[raw_size(pooled * n_groups, detail)] seeds_effects_raw;
vector[raw_size(pooled * n_groups, detail)] reported_effects_raw;
