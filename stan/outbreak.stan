// An outbreak whose transmission drifts. The log of its infections is a quadratic spline, and the
// transmission that follows from it takes the prior of a random walk. No equation is solved here.
// Days count from 1 at the seeding. outbreak_ode.stan has the same epidemic, solved forwards.
functions {
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/counts.stan
  #include functions/laplace.stan
  #include functions/epidemic.stan
  #include functions/transmission.stan
  #include functions/lateness.stan
  #include functions/signals.stan
  #include functions/families.stan
}
data {
  // The epidemic. A prior may also fix a value: see functions/priors.stan.
  real<lower=1> population;
  int<lower=0, upper=1> waning;
  int<lower=0, upper=1> by_serial;  // serial_days has the prior, and infectious_days follows
  int<lower=2> latent_span;  // days within which all onsets come
  real<lower=0, upper=1> most_infected;  // of the susceptibles
  int<lower=0, upper=1> by_odds;  // see `shares_jacobian`
  array[5] real R0_prior, susceptible_prior, symptomatic_prior, seeds_prior;
  array[5] real latent_days_prior, infectious_days_prior, serial_days_prior;
  array[5] real protected_prior, waning_days_prior;

  // Its transmission.
  int<lower=1> n_knots;  // after the seeding
  int<lower=1> drift_days;
  int<lower=0> n_effects;
  matrix[n_knots + 1, n_effects] in_force;  // at the seeding and at each knot
  array[5] real drift_sd_prior, import_rate_prior;
  array[n_effects, 5] real effect_prior;
  real<lower=0> usual_serial;
  int<lower=0, upper=1> scaled;  // drift_sd_prior is that of drift_sd at the usual serial interval

  // Its curve, as a sparse matrix: the spline's columns, then each effect's jump, then its ramp.
  int<lower=1> n_entries;
  vector[n_entries] basis;
  array[n_entries] int basis_columns;
  array[n_knots * drift_days + 1] int basis_rows;
  real<lower=0> usual_lead;  // days of its slope that the spline holds
  vector[drift_days] newest_weights;  // of the last coefficient that counts at a knot, up to it

  // The signals. The first sets the epidemic's scale. See functions/signals.stan.
  int<lower=1> n_signals, n_intervals, n_observed, most_weights;
  array[n_signals + 1] int<lower=1> first_interval, first_count, first_open, first_step;
  array[n_signals] int<lower=1> family, interval;  // see functions/families.stan; days
  array[n_signals] int<lower=0, upper=1> prevalence;
  array[n_signals] int<lower=0> delay_span, n_given;  // days over which an onset counts
  array[n_signals] vector[most_weights] given_weights;
  vector<lower=0>[n_signals] completeness, background_days;
  vector<lower=0>[n_signals] delay_ratio;  // if above 0, delay_sd is this times delay_days
  array[5] real ill_days_prior, new_year_prior;
  array[n_signals, 5] real ratio_prior, ratio_sd_prior, dispersion_prior, background_prior;
  array[n_signals, 5] real delay_days_prior, delay_sd_prior, year_end_prior;
  array[n_signals, 5] real late_days_prior, late_shape_prior, late_error_prior;
  array[n_intervals] int<lower=0> last_day;
  array[n_observed] int<lower=1, upper=n_intervals> observed, first_held;
  array[n_observed] int<lower=0> counts, tested;
  vector[n_observed] measured;

  // Their factors: for the days of the week, the newest counts and the year's end.
  int<lower=0> n_weekdays, n_open, n_festive;
  array[n_weekdays, 5] real weekday_prior;
  array[count_free(weekday_prior)] int<lower=1> busiest_weekday;
  array[n_intervals] int<lower=1, upper=n_weekdays + 1> day_of_week;
  vector[n_open] late_mean, late_sd;
  matrix[n_festive, 2] festive;
  array[n_festive] int<lower=1> festive_signal;
  array[n_open + n_festive] int<lower=1> factor_place;

  // The walks of their ratios, and those walks' Laplace approximations.
  int<lower=0> n_steps, most_steps;
  matrix[n_intervals, most_steps] step_ramps;
  matrix[most_steps, n_observed] step_pulls;
  vector[n_observed] working;
  vector[n_steps] step_information, step_dispersed;
  vector<lower=0>[n_signals] usual_dispersion;

  // The spline's Laplace approximation: the parts of its precision and its pull, along each axis.
  matrix[n_knots + 2, n_knots + 2] axes;
  vector[n_knots + 2] of_walk, of_start;
  array[n_signals] vector[n_knots + 2] of_counts, dispersed;
  matrix[n_knots + 2, 3] by_start;
  array[n_signals] matrix[n_knots + 2, 4 + 2 * n_effects + n_open + n_festive] by_counts;
  real<lower=0> usual_depletion;

  int<lower=0, upper=1> use_priors;  // these two are the engine's: see engine/problem.py
  int<lower=0, upper=3> detail;
}
transformed data {
  int days = n_knots * drift_days;
  int n_spline = n_knots + 2;
  array[n_knots] int knots = linspaced_int_array(n_knots, drift_days, days);
}
parameters {
  vector[n_spline] curve_raw;
  vector[is_free(susceptible_prior)] susceptible_raw;
  vector[is_free(symptomatic_prior)] symptomatic_raw;
  vector[is_free(latent_days_prior)] latent_days_raw;
  vector[is_free(infectious_days_prior)] infectious_days_raw;
  vector[is_free(serial_days_prior)] serial_days_raw;
  vector[is_free(protected_prior)] protected_raw;
  vector[is_free(waning_days_prior)] waning_days_raw;
  vector[is_free(drift_sd_prior)] drift_sd_raw;
  vector[is_free(import_rate_prior)] import_rate_raw;
  vector[count_free(effect_prior)] effect_raw;
  vector[count_free(ratio_prior)] ratio_raw;
  vector[count_free(ratio_sd_prior)] ratio_sd_raw;
  vector[n_steps] ratio_steps_raw;
  vector[count_free(dispersion_prior)] dispersion_raw;
  vector[count_free(background_prior)] background_raw;
  vector[is_free(ill_days_prior)] ill_days_raw;
  vector[count_free(delay_days_prior)] delay_days_raw;
  vector[count_free(delay_sd_prior)] delay_sd_raw;
  vector[count_free(weekday_prior)] weekday_raw;
  vector[count_free(late_days_prior)] late_days_raw;
  vector[count_free(late_shape_prior)] late_shape_raw;
  vector[count_free(late_error_prior)] late_error_raw;
  vector[count_free(year_end_prior)] year_end_raw;
  vector[is_free(new_year_prior)] new_year_raw;
}
transformed parameters {
  real latent_days, infectious_days;
  (latent_days, infectious_days) = periods_jacobian(
    latent_days_raw, infectious_days_raw, serial_days_raw, latent_days_prior, infectious_days_prior,
    serial_days_prior, by_serial);
  real serial_days = latent_days + infectious_days;
  real protected_ = value_jacobian(protected_raw, protected_prior);
  real waning_days = value_jacobian(waning_days_raw, waning_days_prior);
  real import_rate = value_jacobian(import_rate_raw, import_rate_prior);
  // The data show changes in the growth rate, which is about log Rt over the serial interval. So a
  // prior on drift_sd alone would pull on that interval, and it may be scaled to a usual one.
  real longer = serial_days / usual_serial;
  real usual_sd = value_jacobian(drift_sd_raw + (1 - scaled) * log(longer), drift_sd_prior);
  real drift_sd = scaled ? usual_sd * longer : usual_sd;
  real step_sd = drift_sd * sqrt(drift_days / 7.0);
  vector[n_effects] effect = values_jacobian(effect_raw, effect_prior);
  vector[n_signals] ratio = values_jacobian(ratio_raw, ratio_prior);
  vector[n_signals] ratio_sd = values_jacobian(ratio_sd_raw, ratio_sd_prior);
  vector[n_signals] dispersion = values_jacobian(dispersion_raw, dispersion_prior);
  vector[n_signals] background = values_jacobian(background_raw, background_prior);
  real ill_days = value_jacobian(ill_days_raw, ill_days_prior);
  vector[n_signals] delay_days = values_jacobian(delay_days_raw, delay_days_prior);
  vector[n_signals] delay_sd = values_jacobian(delay_sd_raw, delay_sd_prior);
  for (s in 1:n_signals) if (delay_ratio[s] > 0) delay_sd[s] = delay_ratio[s] * delay_days[s];
  vector[n_weekdays] weekday_weights, weekday;
  (weekday_weights, weekday) = weekdays_jacobian(weekday_raw, busiest_weekday, weekday_prior);
  vector[n_signals] late_days = values_jacobian(late_days_raw, late_days_prior);
  vector[n_signals] late_shape = values_jacobian(late_shape_raw, late_shape_prior);
  vector[n_signals] late_error = values_jacobian(late_error_raw, late_error_prior);
  vector[n_signals] year_end = values_jacobian(year_end_raw, year_end_prior);
  real new_year = value_jacobian(new_year_raw, new_year_prior);
  vector[n_open + n_festive] log_factors = append_row(
    log_shares_reported(late_days, late_shape, late_error, late_mean, late_sd, first_open,
                        interval),
    log_year_end(year_end[festive_signal], new_year, festive));

  vector[n_spline] curve;
  real susceptible, symptomatic, R0, seeds;
  vector[n_knots] drift;  // log transmission at each knot, against the start
  vector[n_steps] ratio_steps;
  vector[n_intervals] expected;
  vector[n_signals] own_share;  // of each signal's counts, those that are the epidemic's
  {
    // The curve.
    vector[2 * n_effects] effects = append_row(log(effect), log(effect) / serial_days);
    // Depletion bends the curve as the walk does, and far more where the walk's sd is small.
    real depletion = usual_depletion;
    if (by_odds) depletion *= most_infected * inv_logit(-symptomatic_raw[1]);
    real bend = hypot(step_sd, depletion) * drift_days / serial_days;
    vector[n_spline] precision = of_walk / square(bend) + of_start;
    vector[n_spline] pull
      = by_start * [1, log(value(susceptible_raw, susceptible_prior)), log(serial_days)]';
    for (s in 1:n_signals) {
      real lag = latent_days + (prevalence[s] ? 0.75 * ill_days : delay_days[s]);
      vector[4] counting = [1, lag, log(ratio[s]) + prevalence[s] * log(ill_days), background[s]]';
      vector[n_spline] weight = count_weights(dispersion[s], usual_dispersion[s], dispersed[s]);
      precision += weight .* of_counts[s];
      pull += weight .* (by_counts[s] * append_row(counting, append_row(effects, log_factors)));
    }
    curve = spline_jacobian(curve_raw, axes, precision, pull);
    vector[n_spline + 2 * n_effects] coefficients = append_row(curve, effects);
    vector[days] infections = exp(csr_matrix_times_vector(
      days, rows(coefficients), basis, basis_columns, basis_rows, coefficients));

    // The epidemic behind it.
    vector[days] used = cumulative_sum(infections);
    vector[days] regained = waning ? (1 - protected_) * waned_by(waning_days, days)
                                   : rep_vector(0, days);
    if (waning)
      used -= (1 - protected_) * through_stages(used, {
        latent_days / 2, latent_days / 2, infectious_days, waning_days / 2, waning_days / 2});
    vector[n_knots] used_a_head = used[knots] / population;
    (susceptible, symptomatic) = shares_jacobian(
      susceptible_raw, symptomatic_raw, used_a_head / most_infected, regained[knots], by_odds,
      susceptible_prior, symptomatic_prior);
    vector[n_knots] left = susceptible_left(susceptible, symptomatic, used_a_head, regained[knots]);

    // Its transmission. From the spline to this the Jacobian is triangular, with `slope` on its
    // diagonal.
    vector[n_knots + 1] growth = (curve[2:] - curve[:n_knots + 1]) / drift_days;
    vector[n_knots + 1] log_Rt, slope;
    (log_Rt, slope) = log_reproduction(
      growth, in_force * tail(effects, n_effects), serial_days,
      square(latent_days) / 2 + square(infectious_days), usual_lead, drift_days);
    slope /= drift_days;
    R0 = implied_jacobian(log_Rt[1] - log(susceptible), R0_prior);
    seeds = implied_jacobian(log(infections[1] * serial_days) - log_Rt[1], seeds_prior);
    vector[n_knots] by_depletion = convolved(infections, newest_weights, knots) ./ left;
    if (highest(import_rate_prior) > 0) {
      real hazard = import_rate / (population * susceptible);
      vector[days] spared = exp(-hazard * linspaced_vector(days, 1, days));
      vector[days] imported = (hazard * population * symptomatic) * spared .* fmax(
        susceptible_left(susceptible, symptomatic, used / population, regained), 0);
      vector[n_knots] own = inv(1 + exp(log_Rt[2:]) .* imported[knots] ./ infections[knots]);
      log_Rt[2:] += log(own);
      slope[2:] = own .* slope[2:] + (1 - own) * newest_weights[drift_days];
      left .*= spared[knots];
      infections += imported;
    }
    slope[2:] += by_depletion / (population * symptomatic);
    jacobian += sum(log(slope));
    drift = log_Rt[2:] - log(left) - in_force[2:] * head(effects, n_effects)
            - (log_Rt[1] - log(susceptible));

    // What each signal sees of it.
    (expected, own_share) = signals_of(
      onsets_of(infections, latent_days, growth[1], latent_span), completeness .* ratio,
      background .* background_days .* (1 + to_vector(prevalence) * (ill_days - 1)), ill_days,
      delay_days, delay_sd, delay_ratio, given_weights, n_given, prevalence, delay_span, interval,
      first_interval, last_day);
    expected = recorded(expected, weekday, day_of_week, log_factors, factor_place);
    if (n_steps > 0)
      (ratio_steps, expected) = ratio_walks_jacobian(
        ratio_steps_raw, ratio_sd, dispersion, expected, gathered(expected, first_held, observed),
        step_ramps, step_pulls, working, step_information, step_dispersed, usual_dispersion,
        first_step, first_interval, first_count);
  }
}
model {
  if (use_priors) {
    R0 ~ prior(R0_prior);
    susceptible ~ prior(susceptible_prior);
    symptomatic ~ prior(symptomatic_prior);
    seeds ~ prior(seeds_prior);
    latent_days ~ prior(latent_days_prior);
    infectious_days ~ prior(infectious_days_prior);
    serial_days ~ prior(serial_days_prior);
    protected_ ~ prior(protected_prior);
    waning_days ~ prior(waning_days_prior);

    drift ~ random_walk(step_sd);
    usual_sd ~ prior(drift_sd_prior);
    effect ~ priors(effect_prior);
    import_rate ~ prior(import_rate_prior);

    ratio ~ priors(ratio_prior);
    ratio_sd ~ priors(ratio_sd_prior);
    ratio_steps ~ std_normal();
    dispersion ~ priors(dispersion_prior);
    background ~ priors(background_prior);
    ill_days ~ prior(ill_days_prior);
    delay_days ~ priors(delay_days_prior);
    delay_sd ~ priors(delay_sd_prior);
    weekday_weights ~ priors(weekday_prior);
    late_days ~ priors(late_days_prior);
    late_shape ~ priors(late_shape_prior);
    late_error ~ priors(late_error_prior);
    year_end ~ priors(year_end_prior);
    new_year ~ prior(new_year_prior);
    // The table is taken to hold an epidemic. One that vanished under the background would leave
    // the curve to its prior alone, in a funnel.
    target += 2 * log(max(own_share));
  }
  counts ~ signals(gathered(expected, first_held, observed), dispersion, family, tested, measured,
                   first_count);
}
generated quantities {
  vector[detail > 0 ? n_observed : 0] log_lik;
  if (detail > 0)
    log_lik = signals_log_lik(counts, gathered(expected, first_held, observed), dispersion, family,
                              tested, measured, first_count);
}
