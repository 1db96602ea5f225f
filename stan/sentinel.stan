// Influenza viruses and other illness behind sentinel reports of influenza-like illness (ILI),
// swabs and sera. The log of each virus's reported cases is a quadratic spline. Contacts and the
// susceptibles left share it among the ages, and the transmission that follows takes the prior of
// a random walk. No equation is solved here: sentinel_ode.stan has the epidemic solved forwards.
functions {
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/counts.stan
  #include functions/laplace.stan
  #include functions/transmission.stan
  #include functions/sentinel_shares.stan
  #include functions/lateness.stan
  #include functions/sentinel_reports.stan

  // Each age's infections by week, and the `growth` at each step, which is half a week:
  //   met = at_risk .* (contacts[t] * mix);  growth[t] = sum(met);
  //   infected = met * reports[t] / dot_product(met, reported) + imports[t] * at_risk;
  //   at_risk -= exposure .* infected;  mix = kept * mix + (1 - kept) * infected / sum(infected);
  // See kernels/sentinel_kernel.hpp.
  tuple(matrix, vector) shared_out(
    vector reports, vector imports, vector reported, vector at_risk, vector exposure,
    data vector mix, data array[] matrix contacts, data real kept);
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
  int<lower=0, upper=3> by_level;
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

  // The curves. Each is padded to the longest, with steps of next to no `width`. The holidays act
  // as one more intervention, whose effect is known.
  int<lower=1> most_knots;
  array[n_groups] int<lower=1> n_knots;  // after the seeding
  array[n_groups] matrix[2 * n_run, most_knots + 3 + n_effects] basis;
  array[n_groups] vector<lower=0>[2 * n_run] width, closed;  // days, and the share in holidays
  array[n_groups] matrix[most_knots + 1, n_effects + 1] in_force;  // at the seeding and each knot
  array[n_groups] matrix[most_knots + 1, 2 * n_run] at_knots, by_newest;
  vector[n_groups] log_holiday;
  array[n_groups] vector[n_mixing] first_mix;
  real<lower=0> usual_lead, most_infected;
  // Their Laplace approximations: see functions/laplace.stan.
  array[n_epidemics] matrix[most_knots + 2, most_knots + 2] axes;
  array[n_epidemics] vector[most_knots + 2] of_walk, of_rest;
  array[n_epidemics] matrix[most_knots + 2, n_effects + 2] pull;

  int<lower=0, upper=1> use_priors;  // these two are the engine's: see engine/problem.py
  int<lower=0, upper=3> detail;
}
transformed data {
  array[n_groups, 2 * n_run] matrix[n_mixing, n_mixing] contacts;  // C_ij / N_j
  vector[n_groups] group_size;
  for (g in 1:n_groups) {
    group_size[g] = sum(people[g]);
    for (t in 1:2 * n_run)
      contacts[g, t] = diag_post_multiply(
        (1 - closed[g, t]) * term_contacts[g]
        + closed[g, t] * exp(-log_holiday[g]) * holiday_contacts[g], inv(people[g]));
  }
  array[n_epidemics + 1] int before = zeros_int_array(n_epidemics + 1);  // coefficients
  for (e in 1:n_epidemics) before[e + 1] = before[e] + n_knots[group_of[e]] + 2;
  real kept = fmax(1 - 3.5 / generation_days, 0);  // of the infectious ages' mix, after a step
}
parameters {
  vector[before[n_epidemics + 1]] curve_raw;
  vector[pooled * count_free(Re_prior)] Re_raw;
  vector[pooled * count_free(seeds_prior)] seeds_raw;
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
  vector[n_other] other_steps;
  real swab_enrichment = value_jacobian(swab_enrichment_raw, swab_enrichment_prior);
  real dispersion = size_jacobian(dispersion_raw, 0.02, dispersion_prior);
  real swab_dispersion = size_jacobian(swab_dispersion_raw, 0.03, swab_dispersion_prior);
  vector[n_seropositive] seropositive = values_jacobian(seropositive_raw, seropositive_prior);
  real seroconversion = value_jacobian(seroconversion_raw, seroconversion_prior);
  vector[n_groups] reported_effects = pooled ? reported_effects_raw : zeros_vector(1);

  vector[before[n_epidemics + 1]] curve;
  vector[sum(n_knots[group_of])] drift;  // log transmission at each knot, against the start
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
    // Each virus's reported cases in each step, were everyone covered.
    array[n_epidemics] vector[2 * n_run] reports;
    vector[n_epidemics] cases;
    real bend = step_sd * drift_days / generation_days;
    for (e in 1:n_epidemics) {
      int g = group_of[e];
      int n = n_knots[g] + 2;
      vector[n_effects + 1] effects = append_row(log(effect), log_holiday[g]);
      vector[n] own = spline_jacobian(
        segment(curve_raw, before[e] + 1, n), axes[e, :n, :n],
        of_walk[e, :n] / square(bend) + of_rest[e, :n], pull[e, :n] * append_row(1, effects));
      curve[before[e] + 1:before[e + 1]] = own;
      reports[e] = width[g] .* exp(
        basis[g] * append_row(append_row(own, zeros_vector(most_knots + 2 - n)), effects));
      cases[e] = sum(reports[e]) / group_size[g];
    }
    vector[n_groups] log_odds = reported_sd * reported_effects;
    (reported, susceptible) = shares_jacobian(
      reported_raw, susceptible_raw, cases, log_odds[group_of], 1 / most_infected, pools,
      age_weights, by_level, reported_prior, susceptible_prior);
    group_reported = by_age(reported, n_ages)
                     * odds_factor(rep_vector(max(reported), n_groups), log_odds)';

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
      // The epidemic behind it.
      int g = group_of[e];
      int n = n_knots[g] + 1;
      vector[n_mixing] at_risk = age_profile .* susceptible[susceptible_of[e]] .* people[g];
      vector[n_mixing] seen = gather' * group_reported[:, g];
      matrix[n_mixing, n_run] weekly;
      vector[2 * n_run] growth;
      (weekly, growth) = shared_out(
        reports[e], import_rate / sum(at_risk) * width[g], seen, at_risk,
        by_immunity ? ones_vector(n_mixing) : age_profile, first_mix[g], contacts[g], kept);

      // Its transmission. From the spline to this the Jacobian is triangular, with `slope` on its
      // diagonal.
      vector[n + 1] own = segment(curve, before[e] + 1, n + 1);
      vector[n] rates = (own[2:] - own[:n]) / drift_days;
      vector[n] by_effects = in_force[g, :n] * append_row(log(effect), log_holiday[g]);
      vector[2 * n_run] log_growth_ = log(growth);
      vector[n] log_left = at_knots[g, :n] * log_growth_;
      vector[n] log_Rt, slope;
      (log_Rt, slope) = log_reproduction(rates, by_effects / generation_days, generation_days,
                                         generation_variance, usual_lead, drift_days);
      real level = dot_product(seen, first_mix[g]);
      own_Re[e] = exp(log_Rt[1] - by_effects[1]);
      own_seeds[e] = exp((own[1] + own[2]) / 2 + usual_lead * rates[1]) * generation_days
                     / (level * own_Re[e]);
      if (highest(import_rate_prior) > 0) {
        vector[n] local = inv(1 + import_rate * level * exp(
          log_Rt + log_left - log_left[1] - at_knots[g, :n] * log(reports[e] ./ width[g])));
        log_Rt[2:] += log(local[2:]);
        slope[2:] = local[2:] .* slope[2:] + (1 - local[2:]) * (usual_lead + drift_days / 2.0);
      }
      jacobian += sum(log(slope / drift_days + fmax(by_newest[g, :n] * log_growth_, 0)));
      vector[n] log_transmission = log_Rt - by_effects - log_left;
      drift[before[e] - 2 * e + 3:before[e + 1] - 2 * e]
        = log_transmission[2:] - log_transmission[1];
      if (!pooled) {
        Re[e] = implied_jacobian(log(own_Re[e]), Re_prior[e]);
        seeds[e] = implied_jacobian(log(own_seeds[e]), seeds_prior[e]);
      }

      // What surveillance sees of it.
      int from = first_week[g];
      int to = first_week[g + 1] - 1;
      influenza[(virus_of[e] - 1) * n_ages + 1:virus_of[e] * n_ages, from:to]
        = reporting[:, from:to] .* (gather * weekly[:, n_lead + 1:n_lead + 1 + to - from]);
      infections[e] = weekly[:, :n_lead + 1 + to - from] * ones_vector(n_lead + 1 + to - from);
      if (first_survey[e + 1] > first_survey[e])
        sera_infected[first_survey[e]:first_survey[e + 1] - 1]
          = sera_weights[first_survey[e]:first_survey[e + 1] - 1] * to_vector(weekly);
    }
    matrix[n_ages, n_weeks] other
      = consulting .* heads .* to_matrix(other_level, n_ages, n_groups)[:, week_group];
    other_steps = other_steps_jacobian(
      other_raw, other_sd, rep_row_vector(ili_per_case, rows(influenza)) * influenza,
      ones_row_vector(n_ages) * other, all_ili, ili_information, other_ramps, first_step,
      first_week);
    other = diag_post_multiply(other, exp(other_sd * other_steps' * other_ramps));
    (expected_ili, this_side, that_side) = reports_of(
      influenza, other, ili_per_case, swab_enrichment, swab_dispersion, sets, split_place);
    sera_share = sera_of(sera_infected, append_row(0, seropositive)[baseline_of], seroconversion);
  }
  if (pooled) {
    Re = values_jacobian(Re_raw, Re_prior);
    seeds = values_jacobian(seeds_raw, seeds_prior);
  }
}
model {
  if (use_priors) {
    Re ~ priors(Re_prior);
    seeds ~ priors(seeds_prior);
    if (pooled) {  // even at an sd of 0, a curve's start is only held to within 2%
      log(own_Re) ~ normal(log(Re[virus_of]), hypot(Re_sd, 0.02));
      log(own_seeds ./ group_size[group_of]) ~ normal(log(seeds[virus_of] / mean(group_size)),
                                                      hypot(seeds_sd, 0.02));
    }
    for (e in 1:n_epidemics)
      segment(drift, before[e] - 2 * e + 3, n_knots[group_of[e]]) ~ random_walk(step_sd);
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
  ili ~ neg_binomial_2(expected_ili[cell_place], dispersion);
  found ~ beta_binomial(among, this_side, that_side);
  sera_positive ~ binomial(sera_tested, sera_share);
}
generated quantities {
  vector[detail > 0 ? max(observation) : 0] log_lik;
  vector[detail > 1 ? n_ages * n_weeks : 0] predicted_ili;
  vector[detail > 1 ? n_splits : 0] predicted_found;
  vector[detail > 1 ? n_sera : 0] predicted_sera;
  if (detail > 0)
    log_lik = by_observation(reports_log_lik(
      ili, expected_ili[cell_place], dispersion, found, among, this_side, that_side, sera_positive,
      sera_tested, sera_share), observation);
  if (detail > 1)
    (predicted_ili, predicted_found, predicted_sera) = reports_rng(
      expected_ili, dispersion, among, this_side, that_side, sera_tested, sera_share);
}
