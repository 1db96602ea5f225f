// Influenza by age behind sentinel reports of influenza-like illness (ILI) and their swabs, after
// Dorigatti et al. (2012). A group is one season or region. Time is in days from its seeding.
// This is `--observation paper`; surveillance.stan has the default.
functions {
  #include functions/stages.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/forcing.stan
  #include functions/steering.stan
  #include functions/reproduction.stan
  #include functions/counts.stan
  #include functions/swabs.stan
}
data {
  int<lower=1, upper=24> n_mixing;  // age groups that transmit
  vector<lower=0>[n_mixing] people;
  matrix<lower=0>[n_mixing, n_mixing] term_contacts;  // a day, of a person of the row's age
  matrix<lower=0>[n_mixing, n_mixing] holiday_contacts;
  real<lower=0> latent_days;
  real<lower=0> infectious_days;
  real<lower=0> infectivity_ratio;  // h1 / h2, where h1 + h2 = 1
  int<lower=0, upper=1> by_immunity;
  #include parts/sentinel/reports.stan
  #include parts/sentinel/priors.stan
  #include parts/forcing/data.stan
  #include parts/controls.stan
}
transformed data {
  real latent_rate = 2 / latent_days;
  real recovery_rate = 2 / infectious_days;
  real h1 = infectivity_ratio / (1 + infectivity_ratio);
  #include parts/sentinel/prepared.stan
}
parameters {
  #include parts/sentinel/sampled.stan
  #include parts/forcing/sampled.stan
}
transformed parameters {
  // When groups are pooled, these three are the medians of their common distributions,
  real Re;  // at the start, in term
  real seeds;  // people infectious at the start
  vector[n_reported] reported;  // share of the covered population's infections
  // and each group's own values are normal about them, with these sds.
  real Re_sd;  // of log Re
  real seeds_sd;  // of log seeds
  real reported_sd;  // of logit reported
  vector[n_groups] group_Re;
  vector[n_groups] group_seeds;
  array[n_groups] vector[n_ages] group_reported;
  vector[n_mixing] age_profile;
  real early_reporting;  // in the first week, against that at the knot
  real late_reporting;  // in the last week
  real dispersion;  // negative binomial size of F
  #include parts/forcing/values.stan
  #include parts/sentinel/coordinates.stan

  // Re is the spectral radius of q profile_i C_ij / recovery_rate.
  real radius = given_radius;
  if (profile_is_free) radius = spectral_radius(diag_pre_multiply(age_profile, term_contacts));
  vector[n_groups] q;
  vector[n_groups] stiffness;
  {
    vector[n_groups] highest_times;  // that transmission is multiplied by
    #include parts/sentinel/steered.stan
    q = group_Re * recovery_rate / radius;
    for (g in 1:n_groups)
      stiffness[g] = stiffness_of(
        group_Re[g], q[g] * (by_immunity ? 1 : max(age_profile)) * most_contacts, highest_times[g],
        group_seeds[g] / sum(people), import_rate / sum(people), calm_Re, latent_rate,
        recovery_rate, h1);
  }
}
model {
  matrix[n_ages, n_weeks] expected;
  for (g in 1:n_groups) {
    #include parts/sentinel/forced.stan
    vector[n_mixing * (weeks[g] + 1)] so_far = solve(
      readings_of(counting(weeks[g] + 1, lead_days[g], 7), n_mixing, {1}, {1}),
      seeded(group_seeds[g], people),
      rates_by_age(q[g], age_profile, by_immunity, people, latent_rate, recovery_rate, h1),
      contacts, schedule[g], multipliers, imports, solver,
      stable_steps(steps_per_day, stiffness[g]), 1);
    expected[:, first[g]:last[g]] = expected_ili(
      to_matrix(so_far, n_mixing, weeks[g] + 1), gather, coverage[:, first[g]:last[g]],
      group_reported[g], early_reporting, late_reporting, from_knot[:, first[g]:last[g]]);
  }
  if (use_priors) target += lprior;
  target += cells_log_lik(to_vector(expected)[cell_place], dispersion, overdispersion, cells);
}
generated quantities {
  #include parts/sentinel/outputs.stan
}
