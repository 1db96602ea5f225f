// Larger places are steadier: their sds go with a power of their size.
vector[places] local_scale = exp(-sd_by_size * log_size);
vector[places] local_noise = fmin(fmax(noise * exp(-noise_by_size * log_size), 1e-3), 3);
real prior = log_prior(sd_u, sd_u_raw, sd_u_prior)
             + log_prior(sd_v, sd_v_raw, sd_v_prior)
             + log_prior(sd_x, sd_x_raw, sd_x_prior)
             + log_prior(sd_n, sd_n_raw, sd_n_prior)
             + log_prior(rho_u, rho_u_raw, rho_u_prior)
             + log_prior(rho_v, rho_v_raw, rho_v_prior)
             + log_prior(noise, noise_raw, noise_prior)
             + log_prior(sd_by_size, sd_by_size_raw, sd_by_size_prior)
             + log_prior(noise_by_size, noise_by_size_raw, noise_by_size_prior)
             + log_prior(season_sd, season_sd_raw, season_sd_prior)
             + log_prior(slip_share, slip_share_raw, slip_share_prior);
