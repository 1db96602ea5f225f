// What the sampler moves: an unbounded value for each parameter that is free.
vector[is_free(Re_prior)] Re_raw;
vector[is_free(seeds_prior)] seeds_raw;
vector[count_free(reported_prior)] reported_raw;
vector[is_free(dispersion_prior)] dispersion_raw;
vector[count_free(profile_prior)] profile_raw;
vector[is_free(early_reporting_prior)] early_reporting_raw;
vector[is_free(late_reporting_prior)] late_reporting_raw;
vector[is_free(Re_sd_prior)] Re_sd_raw;
vector[is_free(seeds_sd_prior)] seeds_sd_raw;
vector[is_free(reported_sd_prior)] reported_sd_raw;
vector[pooled * n_groups] Re_effects_raw;
vector[pooled * n_groups] seeds_effects_raw;
vector[pooled * n_groups] reported_effects_raw;
