// Influenza by age behind sentinel reports of influenza-like illness (ILI), after Dorigatti et al.
// (2012), solved forwards. Time is in days from each series' seeding. The likelihood is that of
// sentinel.stan, or the paper's.
functions {
  #include functions/sentinel_flows.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/counts.stan
  #include functions/forcing.stan
  #include functions/transmission.stan
  #include functions/reproduction.stan
  #include functions/laplace.stan
  #include functions/sentinel_shares.stan
  #include functions/lateness.stan
  #include functions/sentinel_reports.stan
  #include functions/sentinel_paper.stan
}
data {
  // The series, which are seasons or regions, and their epidemics, one for each virus.
  int<lower=1> n_groups, n_viruses, n_epidemics;
  int<lower=0, upper=1> pooled;
  array[n_epidemics] int<lower=1> group_of, virus_of;
  array[n_groups + 1] int<lower=1> first_week;  // among those of all series
  int<lower=1> n_weeks, n_lead, n_run;  // fitted in all; before the data; from the seeding
  int<lower=1, upper=24> n_mixing, n_ages;  // the groups that transmit, and those that report
  matrix<lower=0, upper=1>[n_ages, n_mixing] gather;
  array[n_groups] vector<lower=0>[n_mixing] people;
  array[n_groups] matrix<lower=0>[n_mixing, n_mixing] term_contacts, holiday_contacts;  // a day
  int<lower=0, upper=1> by_immunity;  // the age profile is a share susceptible, not a risk
  real<lower=0> generation_days, generation_variance;

  // Priors, each of which may also fix a value: see functions/priors.stan and sentinel_shares.stan.
  int<lower=1> n_reported, n_susceptible, n_seropositive, drift_days;
  int<lower=0> n_effects;
  array[n_viruses, 5] real Re_prior, seeds_prior;
  array[n_reported, 5] real reported_prior;
  array[n_susceptible, 5] real susceptible_prior;
  array[n_mixing, 5] real profile_prior;
  array[n_effects, 5] real effect_prior;
  array[n_groups * n_ages, 5] real other_level_prior;
  array[n_ages, 5] real year_end_prior;
  array[n_seropositive, 5] real seropositive_prior;
  array[5] real Re_sd_prior, seeds_sd_prior, reported_sd_prior, drift_sd_prior, import_rate_prior;
  array[5] real early_reporting_prior, late_reporting_prior, other_sd_prior, age_shift_sd_prior;
  array[5] real ili_per_case_prior, swab_enrichment_prior, seroconversion_prior;
  array[5] real dispersion_prior, swab_dispersion_prior;
  array[5] real late_days_prior, late_shape_prior, late_error_prior;
  real<lower=0> reported_apart, susceptible_apart;
  int<lower=0, upper=2> by_level;
  array[n_epidemics, n_mixing] int<lower=1, upper=n_susceptible> susceptible_of;
  matrix<lower=0>[n_epidemics, n_susceptible] pools;
  vector<lower=0>[n_reported] age_weights;

  // Consultations. A walk's `ramps` are what each of its steps adds to the log in each week.
  matrix<lower=0>[n_ages, n_weeks] coverage;  // share of the population
  matrix[2, n_weeks] from_knot;  // the share of the way to the first week, and to the last
  row_vector[n_weeks] festive;  // the share of each week that lies at the year's end
  array[n_groups + 1] int<lower=1> first_open;  // the newest weeks: see functions/lateness.stan
  array[first_open[n_groups + 1] - 1] int<lower=1> open_week;
  vector[size(open_week)] late_mean, late_sd;
  matrix[n_ages, n_weeks] heads;  // the people, of whom `other_level` is a share
  array[n_weeks] int<lower=1> week_group;
  int<lower=0> n_other, n_shifts;
  matrix[n_other, n_weeks] other_ramps;
  array[n_groups + 1] int<lower=1> first_step;
  row_vector<lower=0>[n_weeks] all_ili, ili_information;
  row_vector<lower=0>[n_weeks] usual_influenza;  // about the ILI whose swabs would be positive
  matrix[n_shifts, n_weeks] shift_ramps;
  matrix[n_ages, n_ages - 1] age_contrasts;
  vector[n_shifts * (n_ages - 1)] shift_information;

  // The counts. A set is some causes of ILI at some ages. A split counts the swabs `found` in one
  // set, `among` those in it or in another. Places count down a matrix's columns.
  int<lower=0> n_cells, n_sets, n_splits, n_sera;
  array[n_cells] int<lower=0> ili, cell_place;
  matrix<lower=0>[n_sets, (n_viruses + 1) * n_ages] sets;
  array[n_splits] int<lower=0> found, among;
  array[3, n_splits] int<lower=1> split_place;  // of the two sets, and of all causes
  array[n_epidemics + 1] int<lower=1> first_survey;
  array[n_sera] int<lower=0> sera_tested, sera_positive, baseline_of;
  matrix[n_sera, n_mixing * n_run] sera_weights;  // of each age's infections in each week
  array[n_cells + n_splits + n_sera] int<lower=1> observation;

  // The equations, and what drives them: see functions/forcing.stan.
  real<lower=0> latent_rate, recovery_rate, h1;  // h1 is the first stage's share of infectivity
  real<lower=0> calm_Re;  // see `stiffness_of`
  array[n_groups, n_run + 1] int<lower=0> week_ends;  // held at the seeding, and at the data's end
  array[n_groups, max(week_ends[:, n_run + 1])] int<lower=1, upper=2> schedule;  // term, or holiday
  int<lower=0, upper=1> forced, changing;
  array[n_epidemics + 1] int<lower=0> knots_before;
  array[n_groups, n_effects, 2] int windows;  // each intervention's first and last day

  // For the sampler's coordinates alone.
  array[n_epidemics, 2] real days_to_bulk;  // of term and of holiday, up to the centre of its cases
  vector[n_groups] log_holiday;  // of transmission, against term
  vector<lower=0>[n_epidemics] usual_cases;  // a head
  array[3] real precision;  // rough standard errors of log Re, log seeds and logit reported

  // The paper's likelihood of each cell, in place of the other: see functions/sentinel_paper.stan.
  int<lower=0, upper=1> paper, overdispersion;
  array[paper * n_cells] int<lower=1> tested;  // swabs of the band that holds the cell's age
  array[paper * n_cells] real<lower=0> positive, own_tested, own_positive;  // and the cell's part
  real<lower=0> swab_alpha, swab_beta, stray_cases;

  int<lower=0, upper=2> solver;  // these four are the engine's: see engine/problem.py
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=3> detail;
}
transformed data {
  array[n_groups] int days = week_ends[:, n_run + 1];
  array[n_groups, 2, n_mixing, n_mixing] real contacts;  // C_ij / N_j
  vector[n_groups] group_size, most_contacts, given_radius;
  int profile_is_free = count_free(profile_prior) > 0;
  for (g in 1:n_groups) {
    contacts[g] = {to_array_2d(diag_post_multiply(term_contacts[g], inv(people[g]))),
                   to_array_2d(diag_post_multiply(holiday_contacts[g], inv(people[g])))};
    group_size[g] = sum(people[g]);
    most_contacts[g] = max(append_row(term_contacts[g], holiday_contacts[g])
                           * ones_vector(n_mixing));
    given_radius[g] = spectral_radius(
      diag_pre_multiply(to_vector(profile_prior[:, 4]), term_contacts[g]));
  }
  matrix[n_viruses, n_epidemics] by_virus = rep_matrix(0, n_viruses, n_epidemics);  // takes means
  for (e in 1:n_epidemics) by_virus[virus_of[e], e] = 1;
  for (k in 1:n_viruses) by_virus[k] /= sum(by_virus[k]);
  matrix[n_epidemics, n_epidemics] over_virus = by_virus[virus_of];
  matrix[n_groups, n_groups] over_groups = rep_matrix(1.0 / n_groups, n_groups, n_groups);
  vector[n_viruses] unbounded;
  for (k in 1:n_viruses) unbounded[k] = is_inf(highest(seeds_prior[k]));
  array[paper * n_cells, 6] real cells;
  for (c in 1:size(cells))
    cells[c] = cell_of(ili[c], own_tested[c], own_positive[c], swab_alpha, swab_beta, stray_cases);
}
parameters {
  vector[count_free(Re_prior)] Re_raw;
  vector[count_free(seeds_prior)] seeds_raw;
  vector[pooled * n_epidemics] Re_effects_raw;
  vector[pooled * n_epidemics] seeds_effects_raw;
  vector[knots_before[n_epidemics + 1]] drift_raw;  // the walks' steps, non-centred
  vector[count_free(reported_prior)] reported_raw;
  vector[count_free(susceptible_prior)] susceptible_raw;
  vector[count_free(profile_prior)] profile_raw;
  vector[count_free(effect_prior)] effect_raw;
  vector[is_free(drift_sd_prior)] drift_sd_raw;
  vector[is_free(import_rate_prior)] import_rate_raw;
  vector[is_free(Re_sd_prior)] Re_sd_raw;
  vector[is_free(seeds_sd_prior)] seeds_sd_raw;
  vector[is_free(reported_sd_prior)] reported_sd_raw;
  vector[pooled * n_groups] reported_effects_raw;
  vector[is_free(early_reporting_prior)] early_reporting_raw;
  vector[is_free(late_reporting_prior)] late_reporting_raw;
  vector[count_free(year_end_prior)] year_end_raw;
  vector[is_free(late_days_prior)] late_days_raw;
  vector[is_free(late_shape_prior)] late_shape_raw;
  vector[is_free(late_error_prior)] late_error_raw;
  vector[count_free(other_level_prior)] other_level_raw;
  vector[is_free(other_sd_prior)] other_sd_raw;
  vector[n_other] other_raw;
  vector[is_free(age_shift_sd_prior)] age_shift_sd_raw;
  vector[n_shifts * (n_ages - 1)] shift_raw;
  vector[is_free(ili_per_case_prior)] ili_per_case_raw;
  vector[is_free(swab_enrichment_prior)] swab_enrichment_raw;
  vector[is_free(dispersion_prior)] dispersion_raw;
  vector[is_free(swab_dispersion_prior)] swab_dispersion_raw;
  vector[count_free(seropositive_prior)] seropositive_raw;
  vector[is_free(seroconversion_prior)] seroconversion_raw;
}
transformed parameters {
  vector[n_mixing] age_profile = values_jacobian(profile_raw, profile_prior);
  vector[n_effects] effect = values_jacobian(effect_raw, effect_prior);
  real drift_sd = value_jacobian(drift_sd_raw, drift_sd_prior);
  real step_sd = drift_sd * sqrt(drift_days / 7.0);
  real import_rate = value_jacobian(import_rate_raw, import_rate_prior);
  real Re_sd = value_jacobian(Re_sd_raw, Re_sd_prior);
  real seeds_sd = value_jacobian(seeds_sd_raw, seeds_sd_prior);
  real reported_sd = value_jacobian(reported_sd_raw, reported_sd_prior);
  real early_reporting = value_jacobian(early_reporting_raw, early_reporting_prior);
  real late_reporting = value_jacobian(late_reporting_raw, late_reporting_prior);
  vector[n_ages] year_end = values_jacobian(year_end_raw, year_end_prior);
  real late_days = value_jacobian(late_days_raw, late_days_prior);
  real late_shape = value_jacobian(late_shape_raw, late_shape_prior);
  real late_error = value_jacobian(late_error_raw, late_error_prior);
  vector[n_groups * n_ages] other_level = values_jacobian(other_level_raw, other_level_prior);
  real other_sd = value_jacobian(other_sd_raw, other_sd_prior);
  real age_shift_sd = value_jacobian(age_shift_sd_raw, age_shift_sd_prior);
  vector[n_shifts * (n_ages - 1)] shift_steps
    = steps_jacobian(shift_raw, age_shift_sd, shift_information);
  real ili_per_case = linear_jacobian(ili_per_case_raw, 0.1, ili_per_case_prior);
  matrix[n_ages, n_weeks] other_ill
    = heads .* to_matrix(other_level, n_ages, n_groups)[:, week_group];
  vector[n_other] other_steps = other_steps_jacobian(
    other_raw, other_sd, ili_per_case * usual_influenza, columns_dot_product(coverage, other_ill),
    all_ili, ili_information, other_ramps, first_step, first_week);
  real swab_enrichment = value_jacobian(swab_enrichment_raw, swab_enrichment_prior);
  real dispersion = size_jacobian(dispersion_raw, 0.02, dispersion_prior);
  real swab_dispersion = size_jacobian(swab_dispersion_raw, 0.03, swab_dispersion_prior);
  vector[n_seropositive] seropositive = values_jacobian(seropositive_raw, seropositive_prior);
  real seroconversion = value_jacobian(seroconversion_raw, seroconversion_prior);
  vector[n_groups] reported_effects = effects_jacobian(
    reported_effects_raw, reported_sd, precision[3], zeros_vector(n_groups), over_groups);
  vector[n_epidemics] Re_effects = effects_jacobian(
    Re_effects_raw, Re_sd, precision[1], zeros_vector(n_epidemics), over_virus);
  vector[n_epidemics] seeds_effects;

  vector[knots_before[n_epidemics + 1]] drift;  // log transmission, against the start
  vector[n_epidemics] q, hazard, stiffness;  // transmission, and imports, for each person at risk
  vector[n_viruses] Re, seeds;  // if series are pooled, their medians; and likewise `reported`
  vector[n_epidemics] own_Re, own_seeds;
  vector[n_reported] reported;
  matrix[n_ages, n_groups] group_reported;
  vector[n_susceptible] susceptible;
  array[n_epidemics] vector[n_mixing] infections;  // up to the last week's end
  vector[n_ages * n_weeks] expected_ili;
  vector[n_splits] this_side, that_side;
  vector[n_sera] sera_share;
  {
    // Each raw value is shifted to what the data identify: the mean over the series, and for the
    // seeds, the share of the susceptibles that they have grown to by the centre of the data.
    vector[n_epidemics] grown;
    (reported, susceptible) = shares_jacobian(
      reported_raw - (by_level == 0) * reported_sd * mean(reported_effects), susceptible_raw,
      usual_cases .* exp(-reported_sd * reported_effects[group_of]), zeros_vector(n_epidemics), 0,
      pools, age_weights, by_level, reported_prior, susceptible_prior);
    for (g in 1:n_groups)
      group_reported[:, g] = by_age(reported .* odds_factor(
        reported, rep_vector(reported_sd * reported_effects[g], n_reported)), n_ages);
    Re = values_jacobian(shifted_by(0.1 * Re_raw, -Re_sd * by_virus * Re_effects, Re_prior),
                         Re_prior);
    own_Re = Re[virus_of] .* exp(Re_sd * Re_effects);
    for (e in 1:n_epidemics)
      grown[e] = log_growth(own_Re[e], days_to_bulk[e], exp(log_holiday[group_of[e]]),
                            generation_days, square(generation_days) / generation_variance)
                 - log(pools[e] * susceptible);
    seeds_effects = effects_jacobian(seeds_effects_raw, seeds_sd, precision[2], grown, over_virus);
    seeds = values_jacobian(shifted_by(
      seeds_raw, -unbounded .* (by_virus * (grown + seeds_sd * seeds_effects)), seeds_prior),
      seeds_prior);
    own_seeds = seeds[virus_of] .* exp(seeds_sd * seeds_effects) .* group_size[group_of]
                / mean(group_size);

    matrix[n_ages, n_weeks] consulting = coverage .* exp(
      log(year_end) * festive
      + age_shift_sd * age_contrasts * to_matrix(shift_steps, n_ages - 1, n_shifts) * shift_ramps);
    if (size(open_week) > 0)
      consulting[:, open_week] = diag_post_multiply(consulting[:, open_week], exp(
        log_shares_reported(rep_vector(late_days, n_groups), rep_vector(late_shape, n_groups),
                            rep_vector(late_error, n_groups), late_mean, late_sd, first_open,
                            rep_array(7, n_groups))));
    matrix[n_ages, n_weeks] reporting = diag_post_multiply(
      consulting .* group_reported[:, week_group],
      1 + [early_reporting - 1, late_reporting - 1] * from_knot);
    matrix[n_viruses * n_ages, n_weeks] influenza = rep_matrix(0, n_viruses * n_ages, n_weeks);
    vector[n_sera] sera_infected;
    for (e in 1:n_epidemics) {
      // Re is the spectral radius of q profile_i share_i C_ij / recovery_rate.
      int g = group_of[e];
      vector[n_mixing] share = susceptible[susceptible_of[e]];
      vector[n_mixing] open = share .* people[g];
      q[e] = own_Re[e] * recovery_rate / (
        profile_is_free || max(susceptible_of[e]) > min(susceptible_of[e])
        ? spectral_radius(diag_pre_multiply(age_profile .* share, term_contacts[g]))
        : given_radius[g] * share[1]);
      hazard[e] = import_rate / dot_product(age_profile, open);
      vector[knots_before[e + 1] - knots_before[e]] walk
        = step_sd * cumulative_sum(drift_raw[knots_before[e] + 1:knots_before[e + 1]]);
      drift[knots_before[e] + 1:knots_before[e + 1]] = walk;
      stiffness[e] = stiffness_of(
        own_Re[e], q[e] * max(share) * (by_immunity ? 1 : max(age_profile)) * most_contacts[g],
        highest_multiplier(walk, effect), own_seeds[e] / sum(open), hazard[e], calm_Re, latent_rate,
        recovery_rate, h1);
      matrix[n_mixing, n_run + 1] so_far = to_matrix(solve(
        readings_of(week_ends[g], n_mixing, {1}, {1}), seeded(own_seeds[e], people[g]),
        rates_by_age(q[e], age_profile, by_immunity, open, latent_rate, recovery_rate, h1),
        contacts[g], schedule[g],
        multipliers_of(walk, drift_days, effect, windows[g], forced * days[g]),
        rep_vector(hazard[e], forced * days[g]), solver, stable_steps(steps_per_day, stiffness[e]),
        1), n_mixing, n_run + 1);
      matrix[n_mixing, n_run] weekly = so_far[:, 2:] - so_far[:, :n_run];

      int from = first_week[g];
      int to = first_week[g + 1] - 1;
      influenza[(virus_of[e] - 1) * n_ages + 1:virus_of[e] * n_ages, from:to]
        = reporting[:, from:to] .* (gather * weekly[:, n_lead + 1:n_lead + 1 + to - from]);
      infections[e] = weekly[:, :n_lead + 1 + to - from] * ones_vector(n_lead + 1 + to - from);
      if (first_survey[e + 1] > first_survey[e])
        sera_infected[first_survey[e]:first_survey[e + 1] - 1]
          = sera_weights[first_survey[e]:first_survey[e + 1] - 1] * to_vector(weekly);
    }
    if (paper) {
      expected_ili = above_zero(to_vector(influenza));
    } else {
      matrix[n_ages, n_weeks] other = diag_post_multiply(
        consulting .* other_ill, exp(other_sd * other_steps' * other_ramps));
      (expected_ili, this_side, that_side) = reports_of(
        influenza, other, ili_per_case, swab_enrichment, swab_dispersion, sets, split_place);
      sera_share = sera_of(sera_infected, append_row(0, seropositive)[baseline_of], seroconversion);
    }
  }
}
model {
  if (use_priors) {
    Re ~ priors(Re_prior);
    seeds ~ priors(seeds_prior);
    Re_effects ~ std_normal();
    seeds_effects ~ std_normal();
    cumulative_sum(drift_raw) ~ random_walk(1);
    susceptible ~ alike(susceptible_prior, susceptible_apart);
    age_profile ~ priors(profile_prior);
    drift_sd ~ prior(drift_sd_prior);
    effect ~ priors(effect_prior);
    import_rate ~ prior(import_rate_prior);
    Re_sd ~ prior(Re_sd_prior);
    seeds_sd ~ prior(seeds_sd_prior);

    reported ~ alike(reported_prior, reported_apart);
    reported_sd ~ prior(reported_sd_prior);
    reported_effects ~ std_normal();
    early_reporting ~ prior(early_reporting_prior);
    late_reporting ~ prior(late_reporting_prior);
    year_end ~ priors(year_end_prior);
    late_days ~ prior(late_days_prior);
    late_shape ~ prior(late_shape_prior);
    late_error ~ prior(late_error_prior);
    other_level ~ priors(other_level_prior);
    other_sd ~ prior(other_sd_prior);
    other_steps ~ std_normal();
    age_shift_sd ~ prior(age_shift_sd_prior);
    shift_steps ~ std_normal();
    ili_per_case ~ prior(ili_per_case_prior);
    swab_enrichment ~ prior(swab_enrichment_prior);
    dispersion ~ prior(dispersion_prior);
    swab_dispersion ~ prior(swab_dispersion_prior);
    seropositive ~ priors(seropositive_prior);
    seroconversion ~ prior(seroconversion_prior);
  }
  if (paper) {
    target += cells_log_lik(expected_ili[cell_place], dispersion, overdispersion, cells);
  } else {
    ili ~ neg_binomial_2(expected_ili[cell_place], dispersion);
    found ~ beta_binomial(among, this_side, that_side);
    sera_positive ~ binomial(sera_tested, sera_share);
  }
}
generated quantities {
  vector[detail > 0 ? max(observation) : 0] log_lik;
  vector[detail > 1 ? n_ages * n_weeks : 0] predicted_ili;  // in the paper's form, of influenza
  vector[detail > 1 ? n_splits : 0] predicted_found;
  vector[detail > 1 ? n_sera : 0] predicted_sera;
  array[detail > 1 ? n_epidemics : 0] int own_peak_day;  // the first week starts on day 0
  array[detail > 1 ? n_groups : 0] int peak_day;  // of all viruses together
  vector[detail > 1 && changing ? n_epidemics : 0] Rt_peak, Rt_last;  // at the start of fitted days
  if (detail > 0)
    log_lik = by_observation(
      paper ? cells_log_lik(expected_ili[cell_place], dispersion, overdispersion, cells)
      : reports_log_lik(ili, expected_ili[cell_place], dispersion, found, among, this_side,
                        that_side, sera_positive, sera_tested, sera_share), observation);
  if (detail > 1) {
    array[n_groups] vector[max(days)] together = rep_array(zeros_vector(max(days)), n_groups);
    if (paper) {
      for (i in 1:rows(predicted_ili)) predicted_ili[i] = count_rng(expected_ili[i], dispersion);
      for (c in 1:n_cells)
        predicted_ili[cell_place[c]] = influenza_ili_rng(
          predicted_ili[cell_place[c]], cells[c], tested[c], positive[c], swab_alpha);
    } else {
      (predicted_ili, predicted_found, predicted_sera) = reports_rng(
        expected_ili, dispersion, among, this_side, that_side, sera_tested, sera_share);
    }
    for (e in 1:n_epidemics) {
      int g = group_of[e];
      int lead = week_ends[g, n_lead + 1];
      vector[n_mixing] open = susceptible[susceptible_of[e]] .* people[g];
      vector[forced * days[g]] multipliers = multipliers_of(
        drift[knots_before[e] + 1:knots_before[e + 1]], drift_days, effect, windows[g],
        forced * days[g]);
      matrix[n_mixing, days[g]] so_far = to_matrix(solve(
        readings_of(counting(days[g], 1, 1), n_mixing, {1}, {1}),
        seeded(own_seeds[e], people[g]),
        rates_by_age(q[e], age_profile, by_immunity, open, latent_rate, recovery_rate, h1),
        contacts[g], schedule[g], multipliers, rep_vector(hazard[e], forced * days[g]), solver,
        stable_steps(steps_per_day, stiffness[e]), 1), n_mixing, days[g]);
      vector[days[g]] daily = increments(so_far' * ones_vector(n_mixing));
      own_peak_day[e] = day_of_most(daily) - lead;
      together[g, :days[g]] += daily;
      peak_day[g] = day_of_most(together[g]) - lead;
      if (changing) {
        vector[days[g] - lead] Rt = multipliers[lead + 1:] .* reproduction_numbers(
          rep_matrix(age_profile .* open, days[g] - lead) - diag_pre_multiply(
            by_immunity ? ones_vector(n_mixing) : age_profile, so_far[:, lead:days[g] - 1]),
          contacts[g], schedule[g, lead + 1:], rep_vector(q[e] / recovery_rate, n_mixing));
        Rt_peak[e] = max(Rt);
        Rt_last[e] = Rt[rows(Rt)];
      }
    }
  }
}
