// What the sampler moves: an unbounded value for each parameter that is free.
vector[is_free(R0_prior)] R0_raw;
vector[is_free(beta_prior)] beta_raw;
vector[count_free(boost_prior)] boost_raw;
vector[count_free(tp50_prior)] tp50_raw;
vector[is_free(protection_slope_prior)] protection_slope_raw;
vector[is_free(hidden_immunity_prior)] hidden_immunity_raw;
vector[is_free(infectious_days_prior)] infectious_days_raw;
vector[is_free(protected_days_prior)] protected_days_raw;
vector[count_free(infectivity_prior)] infectivity_raw;
vector[is_free(seeds_prior)] seeds_raw;
vector[is_free(misclassified_prior)] misclassified_raw;
vector[count_free(initial_detectable_prior)] initial_detectable_raw;
vector[count_free(initial_level_prior)] initial_level_raw;
vector[is_free(initial_spread_prior)] initial_spread_raw;
