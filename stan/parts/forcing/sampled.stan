vector[is_free(drift_sd_prior)] drift_sd_raw;
vector[count_free(effect_prior)] effect_raw;
vector[is_free(import_rate_prior)] import_rate_raw;
vector[drifting * sum(pieces)] drift_raw;
