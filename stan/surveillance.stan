// Influenza viruses and other illness behind sentinel reports of influenza-like illness (ILI), the
// swabs taken from those patients, and sera: the sentinel model under `--observation sampled`.
// A group is one season or region, and an epidemic one virus in one group. Viruses do not interact.
// Time is in days from the group's seeding.
functions {
  // Other illness rises by `more` with each case of influenza, as when swabs miss some. If it falls
  // instead, it does so less and less as it nears 0.
  matrix with_influenza(matrix other, matrix influenza, real more) {
    if (more >= 0) return other + more * influenza;
    return square(other) ./ (other - more * influenza);
  }

  #include functions/stages.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/forcing.stan
  #include functions/reproduction.stan
  #include functions/counts.stan
  #include functions/whitening.stan
}
data {
  #include parts/surveillance/epidemics.stan
  #include parts/surveillance/observations.stan
  #include parts/surveillance/priors.stan
  #include parts/controls.stan
}
transformed data {
  #include parts/surveillance/prepared.stan
}
parameters {
  // The sds and the dispersions, each unbounded; and all the rest: see functions/whitening.stan.
  vector[n_spreads] spread_raw;
  vector[n_raw] epidemic_raw;
}
transformed parameters {
  // When groups are pooled, these three are the medians of their common distributions.
  vector[n_viruses] Re;  // at the start, in term
  vector[n_viruses] seeds;  // people infectious at the start
  vector[n_reported] reported;  // share of the covered population's infections
  vector[n_epidemics] own_Re;
  vector[n_epidemics] own_seeds;
  array[n_groups] vector[n_ages] group_reported;
  vector[n_mixing] age_profile;
  vector[n_susceptible] susceptible;  // shares at the start; without sera, their relative sizes
  vector[2] trend;  // reporting in the first and the last week, against that at the knot
  vector[sum(pieces)] drift;  // log transmission at each knot, against the start
  vector[n_effects] effect;  // what each intervention multiplies transmission by
  real import_rate;  // infections from outside, a day, at the start

  vector[n_groups * n_ages] other_level;  // other ILI a covered person, in the first week
  vector[sum(other_pieces)] other_steps;  // of its log's walk
  real ili_per_case;  // the rise in all ILI that comes with each case of influenza
  vector[n_ages * sum(age_pieces)] age_steps;  // of the walk that shifts ILI between the ages
  vector[n_ages] year_end;  // what consultations are multiplied by in those days
  real swab_enrichment;  // factor on the odds that a swabbed patient has influenza
  vector[n_seropositive] seropositive;  // shares at the start
  real seroconversion;  // the chance that an infection shows in sera
  // The sds of log Re, log seeds and logit reported between groups, and those of the drift and the
  // two other walks; then the dispersions of ILI and of swabs.
  vector[8] spread;
  real lprior;
  #include parts/surveillance/coordinates.stan
}
model {
  #include parts/surveillance/expected.stan
  if (use_priors) target += lprior;
  ili ~ neg_binomial_2(all_ili[cell_place], ili_size);
  // A Dirichlet-multinomial is a chain of beta-binomials: influenza or not, A or B, H1 or H3. A
  // swab that was not subtyped is in the earlier splits alone.
  found ~ beta_binomial(among, this_side, that_side);
  sera_positive ~ binomial(sera_tested, sera_share);
}
generated quantities {
  #include parts/surveillance/outputs.stan
}
