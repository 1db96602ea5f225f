// An influenza outbreak in a closed population, with prior immunity, silent infection and waning
// protection (Mathews et al. 2007). Time is in days from the start of the first fitted interval.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/solvers.stan

  // States, in people: susceptible S; latent E1, E2; infectious with symptoms I and without, A;
  // recovered R; losing protection T; lastingly protected L; onsets so far; and, when prevalence
  // is observed, two stages of illness. A is proportional to I, so I alone carries transmission.
  vector flows(real t, vector y, real transmission, real symptomatic, real protected_,
               real waning_rate, real latent_rate, real recovery_rate, real healing_rate) {
    real S = y[1]; real E1 = y[2]; real E2 = y[3]; real I = y[4];
    real A = y[5]; real R = y[6]; real T = y[7];
    real infected = transmission * I * S;
    real onset = symptomatic * latent_rate * E2;
    vector[rows(y)] change;
    change[1] = waning_rate * T - infected;
    change[2] = infected - latent_rate * E1;
    change[3] = latent_rate * (E1 - E2);
    change[4] = onset - recovery_rate * I;
    change[5] = latent_rate * E2 - onset - recovery_rate * A;
    change[6] = recovery_rate * (I + A) - waning_rate * R;
    change[7] = waning_rate * ((1 - protected_) * R - T);
    change[8] = protected_ * waning_rate * R;
    change[9] = onset;
    if (rows(y) > 9) {
      change[10] = onset - healing_rate * y[10];
      change[11] = healing_rate * (y[10] - y[11]);
    }
    return change;
  }

  // The same equations in C++: kernels/outbreak_kernel.hpp.
  matrix outbreak_kernel(vector inputs, array[] int varies, int population, int n_states,
                         array[] int days, array[] int kept, int steps_per_day);

  // The `kept` states (columns) on `days` (rows). `times` is `days` as reals, for ode_rk45.
  matrix epidemic(real R0, real susceptible, real symptomatic, real protected_, real waning_rate,
                  real latent_days, real infectious_days, real seeds, real ill_days,
                  int population, int n_states, array[] int days, data array[] real times,
                  array[] int kept, int solver, int steps_per_day, array[] int varies) {
    real latent_rate = 2 / latent_days;
    real recovery_rate = 1 / infectious_days;
    real healing_rate = n_states > 9 ? 2 / ill_days : 0;
    real transmission = R0 * recovery_rate / (symptomatic * population);
    // The force of infection is at most the seeds' own plus that of an epidemic at its peak.
    int steps = stable_steps(steps_per_day, max([
      latent_rate, recovery_rate, healing_rate, waning_rate,
      transmission * seeds + 0.5 * R0 * susceptible / (latent_days + infectious_days)]));
    if (solver == 0) {
      vector[9] inputs = [R0, susceptible, symptomatic, protected_, waning_rate, latent_rate,
                          recovery_rate, seeds, healing_rate]';
      return outbreak_kernel(inputs, varies, population, n_states, days, kept, steps);
    } else {
      vector[n_states] start = rep_vector(0, n_states);
      array[size(days)] vector[n_states] y;
      matrix[size(days), size(kept)] states;
      start[1] = susceptible * population;
      start[4] = seeds;
      start[6] = population - start[1];
      y = ode_rk45_tol(flows, start, 0.0, times, tolerance(solver), tolerance(solver), 100000,
                       transmission, symptomatic, protected_, waning_rate, latent_rate,
                       recovery_rate, healing_rate);
      for (i in 1:size(days)) states[i] = y[i, kept]';
      return states;
    }
  }

  // Roughly the logit of the share susceptible and symptomatic at which one whole wave makes cases
  // of `wave_share` of the people. It only straightens a ridge, so it need be no more than smooth.
  real product_for_wave(real wave_share, real log_Re) {
    if (wave_share == 0) return 0;
    real x = 0.01 + log1p_exp(25 * log_Re) / 25;
    real product = wave_share / -expm1(-2 * x - square(x) / 3);  // the final-size equation
    return log(product / (0.02 + log1p_exp(20 * (1 - product)) / 20));
  }

  vector increments(vector cumulative) {
    return cumulative - append_row(0, head(cumulative, rows(cumulative) - 1));
  }

  // `states` holds onsets so far, or the two stages of illness, at the end of each interval.
  vector expected_cases(matrix states, int interval, real background, real ill_days,
                        data real completeness) {
    if (cols(states) == 2)
      return above_zero(completeness * (col(states, 1) + col(states, 2)) + background * ill_days);
    return above_zero(completeness * increments(col(states, 1)) + background * interval);
  }

  real cases_lpmf(array[] int cases, vector expected, real dispersion) {
    return neg_binomial_2_lupmf(cases | expected, dispersion);
  }
}
data {
  int<lower=1> population;
  int<lower=1> interval;  // days
  int<lower=1> n_intervals;
  int<lower=1> n_observed;
  array[n_observed] int<lower=1, upper=n_intervals> observed;
  array[n_observed] int<lower=0> cases;
  real<lower=0, upper=1> completeness;  // share of onsets that are recorded
  int<lower=0, upper=1> waning;
  int<lower=0, upper=1> prevalence;
  int<lower=0, upper=1> by_serial;  // serial_days has the prior, and infectious_days follows
  real<lower=0> wave_share;  // onsets a head, if the data are one whole, large wave; or else 0

  row_vector[5] R0_prior;
  row_vector[5] susceptible_prior;
  row_vector[5] symptomatic_prior;
  row_vector[5] protected_prior;
  row_vector[5] waning_days_prior;
  row_vector[5] latent_days_prior;
  row_vector[5] infectious_days_prior;
  row_vector[5] serial_days_prior;
  row_vector[5] seeds_prior;
  row_vector[5] dispersion_prior;
  row_vector[5] background_prior;
  row_vector[5] ill_days_prior;

  // Set by the engine.
  int<lower=0, upper=2> solver;
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;  // 0 leaves the likelihood alone, to maximise it
  int<lower=0, upper=2> detail;  // generate nothing, predictions, or daily curves as well
}
transformed data {
  int n_days = interval * n_intervals;
  int n_states = prevalence ? 11 : 9;
  array[n_intervals] int interval_ends;
  array[n_days] int every_day;
  array[n_intervals] real interval_times;
  array[n_days] real daily_times;
  array[n_states] int every_state;
  array[1 + prevalence] int counted;
  int both_shares_free = is_free(susceptible_prior) && is_free(symptomatic_prior);
  array[9] int varies = {
    is_free(R0_prior), is_free(susceptible_prior), is_free(symptomatic_prior),
    is_free(protected_prior), is_free(waning_days_prior), is_free(latent_days_prior),
    by_serial ? is_free(serial_days_prior) || is_free(latent_days_prior)
              : is_free(infectious_days_prior),
    is_free(seeds_prior), is_free(ill_days_prior)};
  for (i in 1:n_intervals) interval_ends[i] = i * interval;
  for (day in 1:n_days) every_day[day] = day;
  interval_times = interval_ends;
  daily_times = every_day;
  for (k in 1:n_states) every_state[k] = k;
  for (k in 1:size(counted)) counted[k] = 8 + prevalence + k;
}
parameters {
  vector[raw_size(is_free(R0_prior), detail)] R0_raw;
  vector[raw_size(is_free(susceptible_prior), detail)] susceptible_raw;
  vector[raw_size(is_free(symptomatic_prior), detail)] symptomatic_raw;
  vector[raw_size(is_free(protected_prior), detail)] protected_raw;
  vector[raw_size(is_free(waning_days_prior), detail)] waning_days_raw;
  vector[raw_size(is_free(latent_days_prior), detail)] latent_days_raw;
  vector[raw_size(is_free(infectious_days_prior), detail)] infectious_days_raw;
  vector[raw_size(is_free(serial_days_prior), detail)] serial_days_raw;
  vector[raw_size(is_free(seeds_prior), detail)] seeds_raw;
  vector[raw_size(is_free(dispersion_prior), detail)] dispersion_raw;
  vector[raw_size(is_free(background_prior), detail)] background_raw;
  vector[raw_size(is_free(ill_days_prior), detail)] ill_days_raw;
}
transformed parameters {
  real R0;  // infections caused by one infection if nobody were immune
  real susceptible;  // share, at the start
  real symptomatic;  // share of infections
  real latent_days;
  real infectious_days;
  real serial_days;
  // Share of the recovered whose protection lasts. `protected` is a reserved word.
  real protected_ = value(protected_raw, protected_prior);
  real waning_days = value(waning_days_raw, waning_days_prior);
  real seeds = value(seeds_raw, seeds_prior);  // people infectious at the start
  real dispersion = value(dispersion_raw, dispersion_prior);  // negative binomial size
  real background = value(background_raw, background_prior);  // sporadic cases a day
  real ill_days = value(ill_days_raw, ill_days_prior);
  real lprior = log_prior(protected_, protected_raw, protected_prior)
                + log_prior(waning_days, waning_days_raw, waning_days_prior)
                + log_prior(seeds, seeds_raw, seeds_prior)
                + log_prior(dispersion, dispersion_raw, dispersion_prior)
                + log_prior(background, background_raw, background_prior)
                + log_prior(ill_days, ill_days_raw, ill_days_prior);

  // The rest changes coordinates, to what the data identify, and leaves the priors as given.
  if (by_serial) {
    // The latent period must fit inside the serial interval.
    serial_days = lowest(serial_days_prior);
    latent_days = lowest(latent_days_prior);
    if (is_free(serial_days_prior)) {
      real low = fmax(lowest(serial_days_prior), lowest(latent_days_prior));
      serial_days = between(serial_days_raw[1], low, highest(serial_days_prior));
      lprior += prior_density(serial_days, serial_days_prior)
                + log_slope(serial_days_raw[1], low, highest(serial_days_prior));
    }
    if (is_free(latent_days_prior)) {
      real high = fmin(serial_days, highest(latent_days_prior));
      latent_days = between(latent_days_raw[1], lowest(latent_days_prior), high);
      lprior += prior_density(latent_days, latent_days_prior)
                + log_slope(latent_days_raw[1], lowest(latent_days_prior), high);
    }
    infectious_days = serial_days - latent_days;
  } else {
    latent_days = value(latent_days_raw, latent_days_prior);
    infectious_days = value(infectious_days_raw, infectious_days_prior);
    serial_days = latent_days + infectious_days;
    lprior += log_prior(latent_days, latent_days_raw, latent_days_prior)
              + log_prior(infectious_days, infectious_days_raw, infectious_days_prior);
  }
  {
    real log_Re = 0;  // a working value, which bounds on R0 bend a little
    if (is_free(R0_prior)) {
      // A curve shows its growth rate r, and Re = (1 + r latent/2)^2 (1 + r infectious). Mirroring
      // that for negative r lets R0_raw reach every Re.
      real r = 0.5 * sinh(R0_raw[1]);
      int side = r < 0 ? -1 : 1;
      real latent_factor = 1 + side * r * latent_days / 2;
      real infectious_factor = 1 + side * r * infectious_days;
      log_Re = side * log(square(latent_factor) * infectious_factor);
      lprior += log(cosh(R0_raw[1])
                    * (latent_days / latent_factor + infectious_days / infectious_factor));
    }
    if (both_shares_free) {
      // The product of the two shares sets the epidemic's size. Sample it, then split it.
      real least = lowest(susceptible_prior) * lowest(symptomatic_prior);
      real most = highest(susceptible_prior) * highest(symptomatic_prior);
      real product_raw = symptomatic_raw[1]
                         + (is_free(R0_prior) ? product_for_wave(wave_share / most, log_Re) : 0);
      real product = between(product_raw, least, most);
      real low = fmax(lowest(susceptible_prior), product / highest(symptomatic_prior));
      real high = product < highest(susceptible_prior) * lowest(symptomatic_prior)
                  ? product / lowest(symptomatic_prior) : highest(susceptible_prior);
      real log_susceptible = between(susceptible_raw[1], log(low), log(high));
      susceptible = exp(log_susceptible);
      symptomatic = product / susceptible;
      lprior += prior_density(susceptible, susceptible_prior)
                + prior_density(symptomatic, symptomatic_prior)
                + log_slope(product_raw, least, most)
                + log_slope(susceptible_raw[1], log(low), log(high));
    } else {
      susceptible = value(susceptible_raw, susceptible_prior);
      symptomatic = value(symptomatic_raw, symptomatic_prior);
      lprior += log_prior(susceptible, susceptible_raw, susceptible_prior)
                + log_prior(symptomatic, symptomatic_raw, symptomatic_prior);
    }
    real width = highest(R0_prior) - lowest(R0_prior);
    vector[1] shifted = [log_Re - log(susceptible * (is_inf(width) || width == 0 ? 1 : width))]';
    R0 = value(shifted, R0_prior);
    lprior += log_prior(R0, shifted, R0_prior);
  }
}
model {
  vector[n_intervals] expected = expected_cases(
    epidemic(R0, susceptible, symptomatic, protected_, waning * 2 / waning_days, latent_days,
             infectious_days, seeds, ill_days, population, n_states, interval_ends, interval_times,
             counted, solver, steps_per_day, varies),
    interval, background, ill_days, completeness);
  if (use_priors) target += lprior;
  // A fixed dispersion goes in as data, which spares its derivative.
  if (is_free(dispersion_prior)) cases ~ cases(expected[observed], dispersion);
  else cases ~ cases(expected[observed], dispersion_prior[4]);
}
generated quantities {
  vector[detail > 0 ? n_observed : 0] log_lik;
  vector[detail > 0 ? n_intervals : 0] predicted;
  vector[detail > 1 ? n_intervals : 0] expected;
  matrix[detail > 1 ? n_days : 0, 8] compartments;  // S to L, at the end of each day
  real attack_rate_total = 0;  // infections a head, repeats included
  int peak_day = 0;  // of onsets; the first day is 0
  if (detail > 0) {
    matrix[n_days, n_states] states = epidemic(
      R0, susceptible, symptomatic, protected_, waning * 2 / waning_days, latent_days,
      infectious_days, seeds, ill_days, population, n_states, every_day, daily_times,
      every_state, solver, steps_per_day, varies);
    vector[n_intervals] mean_cases = expected_cases(
      states[interval_ends, counted], interval, background, ill_days, completeness);
    for (i in 1:n_observed)
      log_lik[i] = cases_lpmf({cases[i]} | segment(mean_cases, observed[i], 1), dispersion);
    for (i in 1:n_intervals) predicted[i] = count_rng(mean_cases[i], dispersion);
    attack_rate_total = (states[n_days, 9] / symptomatic + sum(states[n_days, 2:3])) / population;
    peak_day = sort_indices_desc(increments(col(states, 9)))[1] - 1;
    if (detail > 1) {
      expected = mean_cases;
      compartments = states[:, 1:8];
    }
  }
}
