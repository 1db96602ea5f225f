// What the sampler moves: an unbounded value for each parameter that is free.
vector[is_free(R0_prior)] R0_raw;
vector[is_free(susceptible_prior)] susceptible_raw;
vector[is_free(symptomatic_prior)] symptomatic_raw;
vector[is_free(protected_prior)] protected_raw;
vector[is_free(waning_days_prior)] waning_days_raw;
vector[is_free(latent_days_prior)] latent_days_raw;
vector[is_free(infectious_days_prior)] infectious_days_raw;
vector[is_free(serial_days_prior)] serial_days_raw;
vector[is_free(seeds_prior)] seeds_raw;
vector[is_free(dispersion_prior)] dispersion_raw;
vector[is_free(background_prior)] background_raw;
vector[is_free(ill_days_prior)] ill_days_raw;
vector[is_free(delay_days_prior)] delay_days_raw;
vector[is_free(delay_sd_prior)] delay_sd_raw;
vector[count_free(weekday_prior)] weekday_raw;
