// An influenza outbreak in a closed population, with prior immunity, silent infection and waning
// protection (Mathews et al. 2007), solved forwards. Time is in days from the seeding.
functions {
  #include functions/outbreak_flows.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/outbreak_reparameterisations.stan
  #include functions/counts.stan
  #include functions/laplace.stan
  #include functions/forcing.stan
  #include functions/transmission.stan
  #include functions/lateness.stan
  #include functions/signals.stan
  #include functions/families.stan
}
data {
  // The epidemic. A prior may also fix a value: see functions/priors.stan.
  int<lower=1> population;
  int<lower=0, upper=1> waning;
  int<lower=0, upper=1> by_serial;  // serial_days has the prior, and infectious_days follows
  int<lower=1> days;  // to the end of the data
  int<lower=0> first_seen;  // the first day with data, from 0
  real<lower=0> wave_share;  // onsets a head, if the data are one whole, large wave; or else 0
  array[5] real R0_prior, susceptible_prior, symptomatic_prior, seeds_prior;
  array[5] real latent_days_prior, infectious_days_prior, serial_days_prior;
  array[5] real protected_prior, waning_days_prior;

  // Its transmission.
  int<lower=0, upper=1> forced;  // by drift, interventions or imports
  int<lower=0> n_knots;  // after the seeding; 0 without drift
  int<lower=1> drift_days;
  int<lower=0> n_effects;
  array[n_effects, 2] int windows;  // each intervention's first and last day
  array[5] real drift_sd_prior, import_rate_prior;
  array[n_effects, 5] real effect_prior;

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

  int<lower=0, upper=2> solver;  // these four are the engine's: see engine/problem.py
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=3> detail;
}
transformed data {
  int S = 1, E1 = 2, E2 = 3, L = 8, ONSETS = 9, ILL1 = 10, ILL2 = 11;  // among the states
  // A lone signal with no delay is read from the states at its intervals' ends: the onsets so far,
  // or the people who are ill. Any others follow from each day's onsets.
  int is_direct = n_signals == 1 && (prevalence[1] || delay_span[1] == 0);
  int has_ill = is_direct && prevalence[1];
  int n_states = has_ill ? ILL2 : ONSETS;
  array[1, 1, 1] real contacts = {{{1.0}}};  // one group, which mixes with itself
  array[0] int schedule;
  int forced_days = forced * days;
  int n_read = is_direct ? n_intervals + 1 : days;
  array[4, n_read] int counted = readings_of(
    is_direct ? append_array({max(last_day[1] - interval[1], 0)}, last_day) : counting(days, 1, 1),
    1, {has_ill ? ILL1 : ONSETS}, {has_ill ? ILL2 : ONSETS});
}
parameters {
  vector[is_free(R0_prior)] R0_raw;
  vector[is_free(susceptible_prior)] susceptible_raw;
  vector[is_free(symptomatic_prior)] symptomatic_raw;
  vector[is_free(protected_prior)] protected_raw;
  vector[is_free(waning_days_prior)] waning_days_raw;
  vector[is_free(latent_days_prior)] latent_days_raw;
  vector[is_free(infectious_days_prior)] infectious_days_raw;
  vector[is_free(serial_days_prior)] serial_days_raw;
  vector[is_free(seeds_prior)] seeds_raw;
  vector[is_free(drift_sd_prior)] drift_sd_raw;
  vector[count_free(effect_prior)] effect_raw;
  vector[is_free(import_rate_prior)] import_rate_raw;
  vector[n_knots] drift_raw;  // the walk's steps, non-centred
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
  real latent_days, infectious_days, susceptible, symptomatic;
  (latent_days, infectious_days) = periods_by_sum_jacobian(
    latent_days_raw, infectious_days_raw, serial_days_raw, latent_days_prior, infectious_days_prior,
    serial_days_prior, by_serial);
  real serial_days = latent_days + infectious_days;
  real log_Re = log_Re_jacobian(R0_raw, latent_days, infectious_days);
  (susceptible, symptomatic) = shares_by_product_jacobian(
    susceptible_raw, symptomatic_raw, wave_share, log_Re, susceptible_prior, symptomatic_prior);
  real R0 = R0_jacobian(log_Re, susceptible, R0_prior);
  real seeds = value_jacobian(seeds_raw, seeds_prior);
  real protected_ = value_jacobian(protected_raw, protected_prior);
  real waning_days = value_jacobian(waning_days_raw, waning_days_prior);

  real drift_sd = value_jacobian(drift_sd_raw, drift_sd_prior);
  vector[n_knots] drift = drift_sd * sqrt(drift_days / 7.0) * cumulative_sum(drift_raw);
  vector[n_effects] effect = values_jacobian(effect_raw, effect_prior);
  real import_rate = value_jacobian(import_rate_raw, import_rate_prior);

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

  real transmission = R0 / (infectious_days * symptomatic * population);
  vector[n_states] start = start_of(population, susceptible, seeds, has_ill);
  vector[7] rates = rates_of(transmission, latent_days, symptomatic, infectious_days,
                             waning * 2 / waning_days, protected_, has_ill * 2 / ill_days);
  real imported = import_rate / (population * susceptible);  // a hazard
  // The solver's usual step suits rates up to 5 a day. The force of infection is at most the seeds'
  // own plus that of an epidemic at its peak.
  real stiffness = max({
    2 / latent_days, 1 / infectious_days, waning * 2 / waning_days, has_ill * 2 / ill_days,
    imported, highest_multiplier(drift, effect)
              * (transmission * seeds + 0.5 * R0 * susceptible / serial_days)}) / 5;
  vector[n_steps] ratio_steps;
  vector[n_intervals] expected;
  {
    vector[n_read] found = solve(
      counted, {start}, {rates}, contacts, schedule,
      multipliers_of(drift, drift_days, effect, windows, forced_days),
      rep_vector(imported, forced_days), solver, stable_steps(steps_per_day, stiffness), 1);
    vector[n_signals] sporadic
      = background .* background_days .* (1 + to_vector(prevalence) * (ill_days - 1));
    if (is_direct)
      expected = completeness[1] * (has_ill ? found[2:] : found[2:] - found[:n_intervals])
                 + sporadic[1];
    else
      expected = signals_of(
        increments(found), completeness .* ratio, sporadic, ill_days, delay_days, delay_sd,
        delay_ratio, given_weights, n_given, prevalence, delay_span, interval, first_interval,
        last_day).1;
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

    if (n_knots > 0) cumulative_sum(drift_raw) ~ random_walk(1);
    drift_sd ~ prior(drift_sd_prior);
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
  }
  counts ~ signals(gathered(expected, first_held, observed), dispersion, family, tested, measured,
                   first_count);
}
generated quantities {
  vector[detail > 0 ? n_observed : 0] log_lik;
  real attack_rate_total = 0;  // infections a head, repeats included
  int peak_day = 0;  // of onsets; the first day is 0
  real Rt_peak = 0;  // at the start of a fitted day
  real Rt_last = 0;
  matrix[detail > 2 ? days : 0, L] compartments;  // S to L, at the end of each day
  if (detail > 0) {
    vector[forced_days] multipliers
      = multipliers_of(drift, drift_days, effect, windows, forced_days);
    array[n_states] int each = counting(n_states, 1, 1);
    matrix[days + 1, n_states] states = to_matrix(solve(
      readings_of(counting(days + 1, 0, 1), 1, each, each), {start}, {rates}, contacts, schedule,
      multipliers, rep_vector(imported, forced_days), solver,
      stable_steps(steps_per_day, stiffness), 1), n_states, days + 1)';
    vector[days + 1] onsets = col(states, ONSETS);
    if (detail > 2) compartments = states[2:, S:L];
    log_lik = signals_log_lik(counts, gathered(expected, first_held, observed), dispersion, family,
                              tested, measured, first_count);

    vector[days] Rt = R0 / population * states[:days, S];
    if (forced) Rt .*= multipliers;
    Rt_peak = max(Rt[first_seen + 1:]);
    Rt_last = Rt[days];
    peak_day = day_of_most(increments(onsets[2:]));
    real latent = sum(states[days + 1, E1:E2]);
    attack_rate_total = (onsets[days + 1] / symptomatic + latent) / population;
  }
}
