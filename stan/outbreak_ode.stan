// An influenza outbreak in a closed population, with prior immunity, silent infection and waning
// protection (Mathews et al. 2007), solved forwards. Time is in days from the seeding.
functions {
  #include functions/outbreak_flows.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/outbreak_reparameterisations.stan
  #include functions/counts.stan
  #include functions/forcing.stan
  #include functions/transmission.stan
  #include functions/signals.stan
}
data {
  // The epidemic. A prior may also fix a value: see functions/priors.stan.
  int<lower=1> population;
  int<lower=0, upper=1> waning;
  int<lower=0, upper=1> by_serial;  // serial_days has the prior, and infectious_days follows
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

  // Its one signal.
  int<lower=1> interval;  // days
  int<lower=0, upper=1> prevalence;
  int<lower=0> delay_span;  // days over which onsets are counted; 0 if there is no delay
  real<lower=0, upper=1> completeness;  // share of onsets that are recorded
  real<lower=0> delay_ratio;  // if above 0, delay_sd is this times delay_days
  array[5] real dispersion_prior, background_prior, ill_days_prior;
  array[5] real delay_days_prior, delay_sd_prior;
  int<lower=0, upper=7> n_weekdays;
  int<lower=0> busiest_weekday;
  array[n_weekdays, 5] real weekday_prior;
  int<lower=1> n_intervals;
  int lead_days;  // from the seeding to the first interval; negative if the data start before it
  array[n_intervals] int<lower=1, upper=7> day_of_week;
  vector<lower=0, upper=1>[n_intervals] reported;  // the share that is in the table yet
  int<lower=1> n_observed;
  array[n_observed] int<lower=1, upper=n_intervals> observed, first_held;
  array[n_observed] int<lower=0> cases;

  int<lower=0, upper=2> solver;  // these four are the engine's: see engine/problem.py
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=3> detail;
}
transformed data {
  int S = 1, E1 = 2, E2 = 3, L = 8, ONSETS = 9, ILL1 = 10, ILL2 = 11;  // among the states
  int n_states = prevalence ? ILL2 : ONSETS;
  array[1, 1, 1] real contacts = {{{1.0}}};  // one group, which mixes with itself
  array[0] int schedule;
  int days = lead_days + interval * n_intervals;
  int forced_days = forced * days;
  array[n_intervals + 1] int ends = counting(n_intervals + 1, lead_days, interval);
  for (i in 1:size(ends)) ends[i] = max(ends[i], 0);
  // Onsets so far, or the people who are ill: on every day if there is a delay.
  int n_read = delay_span > 0 ? days : size(ends);
  array[n_read] int read_days = delay_span > 0 ? counting(days, 1, 1) : ends;
  array[4, n_read] int counted
    = readings_of(read_days, 1, {prevalence ? ILL1 : ONSETS}, {prevalence ? ILL2 : ONSETS});
  int delay_is_free = is_free(delay_days_prior) || is_free(delay_sd_prior);
  vector[delay_span] given_delays;
  if (delay_span > 0 && !delay_is_free) {
    real mean_days = lowest(delay_days_prior);
    real sd_days = delay_ratio > 0 ? delay_ratio * mean_days : lowest(delay_sd_prior);
    given_delays = delay_weights(mean_days, sd_days, delay_span);
  }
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
  vector[is_free(dispersion_prior)] dispersion_raw;
  vector[is_free(background_prior)] background_raw;
  vector[is_free(ill_days_prior)] ill_days_raw;
  vector[is_free(delay_days_prior)] delay_days_raw;
  vector[is_free(delay_sd_prior)] delay_sd_raw;
  vector[count_free(weekday_prior)] weekday_raw;
  vector[is_free(drift_sd_prior)] drift_sd_raw;
  vector[count_free(effect_prior)] effect_raw;
  vector[is_free(import_rate_prior)] import_rate_raw;
  vector[n_knots] drift_raw;  // the walk's steps, non-centred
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

  real dispersion = value_jacobian(dispersion_raw, dispersion_prior);
  real background = value_jacobian(background_raw, background_prior);
  real ill_days = value_jacobian(ill_days_raw, ill_days_prior);
  real delay_days = value_jacobian(delay_days_raw, delay_days_prior);
  real delay_sd = delay_ratio > 0 ? delay_ratio * delay_days
                                  : value_jacobian(delay_sd_raw, delay_sd_prior);
  vector[n_weekdays] weekday_weights, weekday;
  (weekday_weights, weekday) = weekdays_jacobian(weekday_raw, busiest_weekday, weekday_prior);

  real transmission = R0 / (infectious_days * symptomatic * population);
  vector[n_states] start = start_of(population, susceptible, seeds, prevalence);
  vector[7] rates = rates_of(transmission, latent_days, symptomatic, infectious_days,
                             waning * 2 / waning_days, protected_, prevalence * 2 / ill_days);
  real imported = import_rate / (population * susceptible);  // a hazard
  // The solver's usual step suits rates up to 5 a day. The force of infection is at most the seeds'
  // own plus that of an epidemic at its peak.
  real stiffness = max({
    2 / latent_days, 1 / infectious_days, waning * 2 / waning_days, prevalence * 2 / ill_days,
    imported, highest_multiplier(drift, effect)
              * (transmission * seeds + 0.5 * R0 * susceptible / serial_days)}) / 5;
}
model {
  vector[n_read] found = solve(
    counted, {start}, {rates}, contacts, schedule,
    multipliers_of(drift, drift_days, effect, windows, forced_days),
    rep_vector(imported, forced_days), solver, stable_steps(steps_per_day, stiffness), 1);
  vector[n_intervals] true_cases = cases_from(
    found, delay_is_free ? delay_weights(delay_days, delay_sd, delay_span) : given_delays, ends,
    prevalence, completeness, background * (prevalence ? ill_days : interval));
  vector[n_observed] held
    = gathered(recorded(true_cases, weekday, day_of_week, reported), first_held, observed);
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

    dispersion ~ prior(dispersion_prior);
    background ~ prior(background_prior);
    ill_days ~ prior(ill_days_prior);
    delay_days ~ prior(delay_days_prior);
    delay_sd ~ prior(delay_sd_prior);
    weekday_weights ~ priors(weekday_prior);
  }
  // A fixed dispersion goes in as data, which spares its derivative.
  if (is_free(dispersion_prior)) cases ~ neg_binomial_2(held, dispersion);
  else cases ~ neg_binomial_2(held, lowest(dispersion_prior));
}
generated quantities {
  vector[detail > 0 ? n_observed : 0] log_lik;
  vector[detail > 1 ? n_intervals : 0] predicted;
  real attack_rate_total = 0;  // infections a head, repeats included
  int peak_day = 0;  // of onsets; the first day is 0
  real Rt_peak = 0;  // at the start of a fitted day
  real Rt_last = 0;
  vector[detail > 2 ? n_intervals : 0] expected;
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
    vector[days + 1] daily = prevalence ? col(states, ILL1) + col(states, ILL2) : onsets;
    vector[n_read] found;
    for (i in 1:n_read) found[i] = daily[read_days[i] + 1];
    vector[n_intervals] means = recorded(cases_from(
      found, delay_is_free ? delay_weights(delay_days, delay_sd, delay_span) : given_delays, ends,
      prevalence, completeness, background * (prevalence ? ill_days : interval)),
      weekday, day_of_week, reported);
    if (detail > 2) {
      expected = means;
      compartments = states[2:, S:L];
    }
    means[observed] = gathered(means, first_held, observed);
    for (i in 1:n_observed)
      log_lik[i] = neg_binomial_2_lpmf(cases[i] | means[observed[i]], dispersion);
    for (i in 1:rows(predicted)) predicted[i] = count_rng(means[i], dispersion);

    vector[days] Rt = R0 / population * states[:days, S];
    if (forced) Rt .*= multipliers;
    Rt_peak = max(Rt[(max(lead_days, 0) + 1):]);
    Rt_last = Rt[days];
    peak_day = day_of_most(increments(onsets[2:]));
    real latent = sum(states[days + 1, E1:E2]);
    attack_rate_total = (onsets[days + 1] / symptomatic + latent) / population;
  }
}
