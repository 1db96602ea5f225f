// What the sampler moves: an unbounded value for each parameter that is free.
vector[raw_size(is_free(R0_prior), detail)] R0_raw;
vector[raw_size(is_free(beta_prior), detail)] beta_raw;
vector[raw_size(count_free(boost_prior), detail)] boost_raw;
vector[raw_size(count_free(tp50_prior), detail)] tp50_raw;
vector[raw_size(is_free(protection_slope_prior), detail)] protection_slope_raw;
vector[raw_size(is_free(hidden_immunity_prior), detail)] hidden_immunity_raw;
vector[raw_size(is_free(infectious_days_prior), detail)] infectious_days_raw;
vector[raw_size(is_free(protected_days_prior), detail)] protected_days_raw;
vector[raw_size(count_free(infectivity_prior), detail)] infectivity_raw;
vector[raw_size(is_free(seeds_prior), detail)] seeds_raw;
vector[raw_size(is_free(misclassified_prior), detail)] misclassified_raw;
vector[raw_size(count_free(initial_detectable_prior), detail)] initial_detectable_raw;
vector[raw_size(count_free(initial_level_prior), detail)] initial_level_raw;
vector[raw_size(is_free(initial_spread_prior), detail)] initial_spread_raw;
