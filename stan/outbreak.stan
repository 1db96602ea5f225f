// An influenza outbreak in a closed population, with prior immunity, silent infection and waning
// protection (Mathews et al. 2007). Time is in days from the start of the first fitted interval.
functions {
  // States, in people: susceptible S; latent E1, E2; infectious with symptoms I and without, A;
  // recovered R; losing protection T; lastingly protected L; onsets so far; and, when prevalence
  // is observed, two stages of illness. A is proportional to I, so I alone carries transmission.
  real infectious(vector y, vector rates) {
    return rates[1] * y[4];  // transmission * I
  }

  array[] real flows(vector y, vector rates, real force) {
    real S = y[1]; real E1 = y[2]; real E2 = y[3]; real I = y[4];
    real A = y[5]; real R = y[6]; real T = y[7];
    real latent_rate = rates[2]; real symptomatic = rates[3]; real recovery_rate = rates[4];
    real waning_rate = rates[5]; real protected_ = rates[6]; real healing_rate = rates[7];
    real infected = force * S;
    real onset = symptomatic * latent_rate * E2;
    array[rows(y)] real change;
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

  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/counts.stan

  // `counted` is onsets so far, or the people who are ill, at the end of each interval.
  vector expected_cases(vector counted, int prevalence, data real completeness, real background,
                        real ill_days, int interval) {
    real sporadic = background * (prevalence ? ill_days : interval);
    vector[rows(counted)] expected;
    for (i in 1:rows(counted)) {
      real own = prevalence || i == 1 ? counted[i] : counted[i] - counted[i - 1];
      expected[i] = fma(completeness, own, sporadic);
      if (expected[i] < 1e-9) expected[i] = 1e-9;  // rounding can take it below zero at the end
    }
    return expected;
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
  #include parts/outbreak/priors.stan
  #include parts/forcing.stan
  #include parts/controls.stan
}
transformed data {
  array[1, 1, 1] real contacts = {{{1.0}}};  // one group, which mixes with itself
  array[0] int schedule;
  array[4, n_intervals] int counted = readings_of(
    counting(n_intervals, interval, interval), 1, {9 + prevalence}, {9 + 2 * prevalence});
}
parameters {
  #include parts/outbreak/sampled.stan
}
transformed parameters {
  real R0;  // infections caused by one infection if nobody were immune
  real susceptible;  // share, at the start
  real symptomatic;  // share of infections
  real protected_;  // share of the recovered whose protection lasts (`protected` is reserved)
  real waning_days;  // until the rest are susceptible again
  real latent_days;
  real infectious_days;
  real serial_days;  // the sum of those two
  real ill_days;
  real seeds;  // people infectious at the start
  real background;  // sporadic cases a day
  real dispersion;  // negative binomial size
  #include parts/outbreak/coordinates.stan

  vector[9 + 2 * prevalence] start = rep_vector(0, 9 + 2 * prevalence);
  start[1] = susceptible * population;  // S
  start[4] = seeds;  // I
  start[6] = population - start[1];  // R

  real transmission = R0 / (infectious_days * symptomatic * population);
  vector[7] rates = [transmission, 2 / latent_days, symptomatic, 1 / infectious_days,
                     waning * 2 / waning_days, protected_, prevalence * 2 / ill_days]';
  // The usual step suits rates up to 5 a day. The force of infection is at most the seeds' own plus
  // that of an epidemic at its peak.
  real stiffness = max([rates[2], rates[4], rates[5], rates[7], highest_multiplier(multipliers)
                        * (transmission * seeds + 0.5 * R0 * susceptible / serial_days)]) / 5;
}
model {
  vector[n_intervals] expected = expected_cases(
    solve(counted, {start}, {rates}, contacts, schedule, multipliers, imports, solver,
          stable_steps(steps_per_day, stiffness), 1),
    prevalence, completeness, background, ill_days, interval);
  if (use_priors) target += lprior;
  // A fixed dispersion goes in as data, which spares its derivative.
  if (is_free(dispersion_prior)) cases ~ neg_binomial_2(expected[observed], dispersion);
  else cases ~ neg_binomial_2(expected[observed], lowest(dispersion_prior));
}
generated quantities {
  #include parts/outbreak/outputs.stan
}
