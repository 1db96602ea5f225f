// Weekly counts in many places, over several seasons. x is the log of a week's share of the
// place's typical season, and c the sum of those shares so far:
//
//   x[l,t] = x[l,t-1] + calendar[t] beta + (depletion + delta[season]) c[l,t]
//            + crowding f(x[l,t-1]) + gamma[season] + u[l,t] + v[t] + sd_x e[l,t] + sd_n e[t]
//   u[l,t] = rho_u u[l,t-1] + sd_u e'[l,t]        local growth
//   v[t]   = rho_v v[t-1]   + sd_v e'[t]          shared growth
//   count[l,t] ~ negative binomial(exp(baseline[l,t] + amplitude[l] x[l,t]), 1 / noise^2)
//
// The filter integrates out x, u, v and all the effects on growth.
functions {
  #include functions/priors.stan
  #include functions/lateness.stan
  #include functions/filtering.stan
}
data {
  int<lower=1> places;
  int<lower=1> seasons;
  array[seasons] int<lower=1> season_weeks;
  int<lower=1> calendar_effects;
  matrix[sum(season_weeks), calendar_effects] calendar;
  matrix[seasons, 2] opening;                 // x and c expected in each season's first week
  vector[calendar_effects + 2] prior_effects;  // the calendar's, depletion and crowding
  matrix[calendar_effects + 2, calendar_effects + 2] prior_covariance;
  vector<lower=0>[places] amplitude;          // below 1 where other illness flattens the curve
  // 0 where only this season says what is typical. Its own c would then look back from the last
  // week, as if every place were bound for the same total, so it takes the places' mean.
  vector<lower=0, upper=1>[places] sized;
  vector[places] log_size;                    // against the other places'
  matrix<lower=0>[places, sum(season_weeks)] count;  // a rate is given as the count it is worth
  matrix<lower=0, upper=1>[places, sum(season_weeks)] seen;
  matrix[places, sum(season_weeks)] baseline;        // log of the scale times the share reported
  matrix<lower=0>[places, sum(season_weeks)] doubt;  // variance of the log of that share
  int<lower=0> n_open;                        // newest weeks, whose lateness is not known
  int<lower=1> each;                          // draws of the last state, for each of the parameters

  array[5] real sd_u_prior, sd_v_prior, sd_x_prior, sd_n_prior, rho_u_prior, rho_v_prior;
  array[5] real noise_prior, sd_by_size_prior, noise_by_size_prior, season_sd_prior;
  array[5] real slip_share_prior, late_days_prior, late_shape_prior;
  int<lower=0, upper=3> detail;  // the engine's: see engine/problem.py
}
transformed data {
  int weeks = sum(season_weeks);
  int states = calendar_effects + 5 + 2 * places;
  int draws = detail == 2 ? each : 0;
  int shown = detail == 3 ? weeks : 0;
}
parameters {
  vector[is_free(sd_u_prior)] sd_u_raw;
  vector[is_free(sd_v_prior)] sd_v_raw;
  vector[is_free(sd_x_prior)] sd_x_raw;
  vector[is_free(sd_n_prior)] sd_n_raw;
  vector[is_free(rho_u_prior)] rho_u_raw;
  vector[is_free(rho_v_prior)] rho_v_raw;
  vector[is_free(noise_prior)] noise_raw;
  vector[is_free(sd_by_size_prior)] sd_by_size_raw;
  vector[is_free(noise_by_size_prior)] noise_by_size_raw;
  vector[is_free(season_sd_prior)] season_sd_raw;
  vector[is_free(slip_share_prior)] slip_share_raw;
  vector[is_free(late_days_prior)] late_days_raw;
  vector[is_free(late_shape_prior)] late_shape_raw;
}
// There is no model block. The posterior is approximated from `log_posterior` at chosen points
// (flustan/engine/approximation.py), and the filter's gradient would only slow the compiler.
generated quantities {
  real sd_u = value(sd_u_raw, sd_u_prior);
  real sd_v = value(sd_v_raw, sd_v_prior);
  real sd_x = value(sd_x_raw, sd_x_prior);
  real sd_n = value(sd_n_raw, sd_n_prior);
  real rho_u = value(rho_u_raw, rho_u_prior);
  real rho_v = value(rho_v_raw, rho_v_prior);
  real noise = value(noise_raw, noise_prior);
  real sd_by_size = value(sd_by_size_raw, sd_by_size_prior);
  real noise_by_size = value(noise_by_size_raw, noise_by_size_prior);
  real season_sd = value(season_sd_raw, season_sd_prior);
  real slip_share = value(slip_share_raw, slip_share_prior);
  real late_days = value(late_days_raw, late_days_prior);
  real late_shape = value(late_shape_raw, late_shape_prior);
  real log_posterior;
  vector[weeks] log_lik;
  vector[draws > 0 ? places : 0] so_far;
  matrix[draws, states] state;  // the effects, v, x and u
  matrix[places, shown] expected_log;  // of each count, from the weeks before
  matrix[places, shown] log_variance;
  {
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
                 + log_prior(slip_share, slip_share_raw, slip_share_prior)
                 + log_prior(late_days, late_days_raw, late_days_prior)
                 + log_prior(late_shape, late_shape_raw, late_shape_prior);
    row_vector[weeks] log_reported = append_row(zeros_vector(weeks - n_open), log_shares_reported(
      [late_days]', [late_shape]', [0]', zeros_vector(n_open), zeros_vector(n_open),
      {1, n_open + 1}, {7}))';
    matrix[states + season_weeks[seasons], draws] shocks;
    vector[places] share;
    for (draw in 1:draws) for (i in 1:rows(shocks)) shocks[i, draw] = normal_rng(0, 1);
    (log_lik, share, state, expected_log, log_variance) = filtered(
      sd_u * local_scale, sd_v, sd_x * local_scale, sd_n, rho_u, rho_v, local_noise, season_sd,
      slip_share, season_weeks, opening, calendar, prior_effects, prior_covariance, amplitude,
      sized, count, seen, baseline + rep_matrix(log_reported, places), doubt, shocks, shown > 0);
    log_posterior = prior + sum(log_lik);
    if (draws > 0) so_far = share;
  }
}
