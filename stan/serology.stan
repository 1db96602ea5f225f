// Influenza in a population stratified by age and antibody titre, fitted to dated sera (Yuan et al.
// 2017). Time is in days from the introduction. Level 1 has no detectable antibody. The SIR
// comparator is the case of two levels, the second immune, with no waning.
functions {
  #include functions/serology_flows.stan
  #include functions/solving.stan
  #include functions/priors.stan
  #include functions/coordinates.stan
  #include functions/counts.stan
  #include functions/forcing.stan
  #include functions/transmission.stan
  #include functions/reproduction.stan
  #include functions/titres.stan

  // At all ages together, from each age's infections so far on each day.
  row_vector daily_infections(matrix so_far) {
    row_vector[cols(so_far)] all_ages = ones_row_vector(rows(so_far)) * so_far;
    return all_ages[2:] - all_ages[:(cols(so_far) - 1)];
  }
}
data {
  int<lower=1, upper=20> A;  // age groups
  int<lower=2, upper=16> L;  // levels
  vector<lower=0>[A] people;
  matrix<lower=0>[A, A] contacts;  // a day, with the column's age, over that age's share
  int<lower=0, upper=1> sir;
  // The levels of those with a detectable titre at the start, unless they are estimated.
  int<lower=0, upper=1> initial_levels_known;
  vector<lower=0>[L] initial_levels;

  // Sera, as distinct cells with counts. A cell has a column, and the lowest and highest level that
  // its reading allows. Columns run through the ages, and then through `sampled_days`.
  int<lower=1> n_sampled;
  array[n_sampled] int<lower=0> sampled_days;
  int<lower=1> n_cells;
  array[n_cells] int<lower=1> cell_column, cell_low, cell_high;
  vector<lower=0, upper=1>[n_cells] cell_by_chance;
  vector<lower=0>[n_cells] counts;

  // What to generate, beyond the likelihood of the sera.
  // The same sera, read only as above or below the threshold.
  int<lower=2, upper=L> threshold;  // the lowest level that is seropositive
  int<lower=0> n_coarse;
  array[n_coarse] int<lower=1> coarse_column, coarse_low, coarse_high;
  vector<lower=0, upper=1>[n_coarse] coarse_by_chance;
  // To predict: batches of sera of one age and day, read into bins.
  int<lower=1> n_batches;
  array[n_batches] int<lower=1> batch_column, batch_age, batch_round, batch_size;
  int<lower=1> n_rounds;
  int<lower=1> n_bins;
  matrix<lower=0, upper=1>[n_bins, L] bin_holds;
  vector<lower=0, upper=1>[n_bins] bin_by_chance;
  // Days to give the curves on, and the whole distribution of titres.
  int<lower=1> n_curve;
  array[n_curve] int<lower=0> curve_days;
  int<lower=1> n_profile;
  array[n_profile] int<lower=0> profile_days;

  // Each parameter's prior, or its fixed value: see functions/priors.stan.
  int<lower=0, upper=1> by_beta;  // beta has the prior, and R0 follows
  // Transmission is known far more closely than the rest. Sampling it magnified by this much puts
  // all on one scale, which spares most of the warm-up.
  real<lower=0> stretch;
  int<lower=1> n_boost;  // 1 or A
  int<lower=1> n_tp50;
  array[5] real R0_prior, beta_prior;
  array[n_boost, 5] real boost_prior;
  array[n_tp50, 5] real tp50_prior;
  array[5] real protection_slope_prior, hidden_immunity_prior, infectious_days_prior;
  array[5] real protected_days_prior, seeds_prior, misclassified_prior, initial_spread_prior;
  array[A, 5] real infectivity_prior, initial_detectable_prior, initial_level_prior;

  // What drives the epidemic from outside: see functions/forcing.stan.
  int<lower=0, upper=1> forced, changing;  // by anything; by drift or an intervention
  int<lower=0> n_knots, n_effects;
  int<lower=1> drift_days;
  array[n_effects, 2] int windows;  // each intervention's first and last day
  array[5] real drift_sd_prior, import_rate_prior;
  array[n_effects, 5] real effect_prior;

  int<lower=0, upper=2> solver;  // these four are the engine's: see engine/problem.py
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=3> detail;
}
transformed data {
  matrix[A, A] per_head = contacts / sum(people);
  array[1, A, A] real mixing = {to_array_2d(per_head)};
  array[0] int schedule;
  int infectivity_is_free = count_free(infectivity_prior) > 0;
  vector[A] given_infectivity;
  for (a in 1:A) given_infectivity[a] = lowest(infectivity_prior[a]);
  real given_radius = spectral_radius(
    diag_pre_multiply(people, diag_post_multiply(per_head, given_infectivity)));
  int TRANSMISSION = 1;  // among the rates
  array[L] int S_at = counting(L, 1, 2);  // among the states
  array[L] int R_at = counting(L, 2, 2);
  int first_I = 2 * L + 1, last_I = 3 * L, recoveries = 3 * L + 1;

  // The likelihood reads S + R in each cell's levels, and in all levels for each new date and age.
  array[4, 2 * n_cells] int listed;
  array[n_cells] int cell_at, total_at;
  int n_listed = 0;
  for (c in 1:n_cells) {
    int day = sampled_days[(cell_column[c] - 1) %/% A + 1];
    int age = (cell_column[c] - 1) % A + 1;
    if (c > 1 && cell_column[c] == cell_column[c - 1]) {
      total_at[c] = total_at[c - 1];
    } else {
      n_listed += 1;
      total_at[c] = n_listed;
      listed[:, n_listed] = {day, age, S_at[1], R_at[L]};
    }
    n_listed += 1;
    cell_at[c] = n_listed;
    listed[:, n_listed] = {day, age, S_at[cell_low[c]], R_at[cell_high[c]]};
  }
  array[4, n_listed] int counted = listed[:, 1:n_listed];

  // For the outputs. One day more than the sera need gives the last day's incidence.
  int n_days = sampled_days[n_sampled] + 2;
  int forced_days = forced * (n_days - 1);
  array[n_days] int every_day = counting(n_days, 0, 1);
  array[4, n_sampled * A * L] int sampled_titres = readings_of(sampled_days, A, S_at, R_at);
  // S at level 1, I, and I with the recoveries.
  array[4, n_days * A * 3] int daily_totals
    = readings_of(every_day, A, {S_at[1], first_I, first_I}, {S_at[1], last_I, recoveries});
  array[4, n_days * A * L] int daily_S = readings_of(every_day, A, S_at, S_at);
  array[4, n_days * A * L] int daily_levels = readings_of(every_day, A, S_at, R_at);
  array[4, n_days * A] int daily_so_far = readings_of(every_day, A, {first_I}, {recoveries});
}
parameters {
  vector[is_free(R0_prior)] R0_raw;
  vector[is_free(beta_prior)] beta_raw;
  vector[count_free(boost_prior)] boost_raw;
  vector[count_free(tp50_prior)] tp50_raw;
  vector[is_free(protection_slope_prior)] protection_slope_raw;
  vector[is_free(hidden_immunity_prior)] hidden_immunity_raw;
  vector[is_free(infectious_days_prior)] infectious_days_raw;
  vector[is_free(protected_days_prior)] protected_days_raw;
  vector[count_free(infectivity_prior)] infectivity_raw;
  vector[is_free(seeds_prior)] seeds_raw;
  vector[is_free(misclassified_prior)] misclassified_raw;
  vector[count_free(initial_detectable_prior)] initial_detectable_raw;
  vector[count_free(initial_level_prior)] initial_level_raw;
  vector[is_free(initial_spread_prior)] initial_spread_raw;
  vector[is_free(drift_sd_prior)] drift_sd_raw;
  vector[count_free(effect_prior)] effect_raw;
  vector[is_free(import_rate_prior)] import_rate_raw;
  vector[n_knots] drift_raw;  // the walk's steps, non-centred
}
transformed parameters {
  vector[A] infectivity = values_jacobian(infectivity_raw, infectivity_prior);
  vector[n_boost] boost = values_jacobian(boost_raw, boost_prior);
  vector[n_tp50] tp50 = values_jacobian(tp50_raw, tp50_prior);
  real protection_slope = value_jacobian(protection_slope_raw, protection_slope_prior);
  real hidden_immunity = value_jacobian(hidden_immunity_raw, hidden_immunity_prior);
  real infectious_days = value_jacobian(infectious_days_raw, infectious_days_prior);
  real protected_days = value_jacobian(protected_days_raw, protected_days_prior);
  real seeds = value_jacobian(seeds_raw, seeds_prior);
  vector[A] initial_detectable = values_jacobian(initial_detectable_raw, initial_detectable_prior);
  vector[A] initial_level = values_jacobian(initial_level_raw, initial_level_prior);
  real initial_spread = value_jacobian(initial_spread_raw, initial_spread_prior);
  real misclassified = value_jacobian(misclassified_raw, misclassified_prior);
  real drift_sd = value_jacobian(drift_sd_raw, drift_sd_prior);
  vector[n_effects] effect = values_jacobian(effect_raw, effect_prior);
  real import_rate = value_jacobian(import_rate_raw, import_rate_prior);
  vector[n_knots] drift = drift_sd * sqrt(drift_days / 7.0) * cumulative_sum(drift_raw);

  array[A] vector[3 * L + 1] start = rep_array(rep_vector(0, 3 * L + 1), A);
  array[A] vector[2 * L + 4] rates;
  for (a in 1:A) {
    vector[L] S = people[a] * initial_detectable[a] * (
      initial_levels_known ? initial_levels
                           : detectable_levels(initial_level[a], initial_spread, L));
    vector[L] susceptibility = susceptibility_by_level(tp50[min(a, n_tp50)], protection_slope, L);
    // The seeds, and then the hidden immune, are among those with no detectable antibody.
    real undetectable = S[1] + people[a] * (1 - initial_detectable[a]);
    real seeded = fmin(seeds * (people[a] / sum(people)), undetectable);
    S[1] = undetectable - seeded;
    start[a, S_at] = S;
    start[a, first_I] = seeded;
    if (sir) susceptibility[2] = 0;
    rates[a] = rates_of(infectivity[a], infectious_days, (1 - sir) / protected_days,
                        fmin(hidden_immunity * people[a], S[1]), susceptibility,
                        rise_chances(boost[min(a, n_boost)], L));
  }

  real R0, Re;  // infections caused by one if nobody were immune, and at the start
  real beta;  // infections for each contact
  real hazard;  // from outside
  {
    vector[A] at_risk;  // the susceptible, each weighed by how much
    for (a in 1:A) at_risk[a] = effectively_susceptible(start[a, S_at], rates[a]);
    matrix[A, A] spreading = diag_post_multiply(per_head, infectivity);
    real R0_per_beta = infectious_days * (
      infectivity_is_free ? spectral_radius(diag_pre_multiply(people, spreading)) : given_radius);
    real Re_per_beta = infectious_days * spectral_radius(diag_pre_multiply(at_risk, spreading));
    if (by_beta) {
      beta = value_jacobian(beta_raw / stretch, beta_prior);
      R0 = beta * R0_per_beta;
    } else {  // the data identify Re, so its log is sampled
      R0 = is_free(R0_prior)
           ? implied_jacobian(R0_raw[1] / stretch + log(R0_per_beta / Re_per_beta), R0_prior)
           : lowest(R0_prior);
      beta = R0 / R0_per_beta;
    }
    Re = beta * Re_per_beta;
    hazard = import_rate / sum(at_risk);
  }
  for (a in 1:A) rates[a, TRANSMISSION] *= beta;  // which is known only now
  // The usual step suits rates up to 5/3 a day. The force of infection stays under half of that of
  // everybody being infectious at once. Errors in growth add up, so that rate counts thrice.
  real stiffness = 0.6 * max([
    1 / infectious_days, (1 - sir) / protected_days, hazard,
    highest_multiplier(drift, effect) * 0.5 * beta * max(per_head * (infectivity .* people)),
    3 * (highest_multiplier(drift, effect) * Re - 1) / infectious_days]);
}
model {
  vector[forced_days] multipliers = multipliers_of(drift, drift_days, effect, windows, forced_days);
  vector[forced_days] imports = rep_vector(hazard, forced_days);
  // A serum's chance is the share of S + R, at its age and date, that has its levels.
  vector[n_listed] found = solve(
    counted, start, rates, mixing, schedule, multipliers, imports, solver,
    stable_steps(steps_per_day, stiffness), longest_span(stiffness));
  vector[n_cells] shares = found[cell_at] ./ found[total_at];
  if (use_priors) {
    if (by_beta) beta ~ prior(beta_prior); else R0 ~ prior(R0_prior);
    infectivity ~ priors(infectivity_prior);
    boost ~ priors(boost_prior);
    tp50 ~ priors(tp50_prior);
    protection_slope ~ prior(protection_slope_prior);
    hidden_immunity ~ prior(hidden_immunity_prior);
    infectious_days ~ prior(infectious_days_prior);
    protected_days ~ prior(protected_days_prior);
    seeds ~ prior(seeds_prior);
    initial_detectable ~ priors(initial_detectable_prior);
    initial_level ~ priors(initial_level_prior);
    initial_spread ~ prior(initial_spread_prior);
    misclassified ~ prior(misclassified_prior);
    drift_sd ~ prior(drift_sd_prior);
    effect ~ priors(effect_prior);
    import_rate ~ prior(import_rate_prior);
    cumulative_sum(drift_raw) ~ random_walk(1);
  }
  target += dot_product(counts, log(reading_chances(shares, cell_by_chance, misclassified)));
}
generated quantities {
  vector[detail > 0 ? n_cells : 0] log_lik;  // of one serum in each cell
  vector[detail > 1 ? n_coarse : 0] coarse_log_lik;
  array[detail > 1 ? n_rounds : 0] matrix[A, n_bins] predicted;
  // Up to the last serum, in people and with repeats: all, and those with a detectable titre.
  vector[detail > 1 ? A : 0] infections;
  vector[detail > 1 ? A : 0] infections_despite_antibody;
  int peak_day = 0;  // when most people are infectious
  real Rt_peak = 0;  // if transmission changes
  real Rt_last = 0;
  // Infections a day with every intervention, and then without each.
  matrix[detail > 2 && n_effects > 0 ? n_effects + 1 : 0, n_days - 1] without;
  matrix[detail > 2 ? A : 0, n_curve] incidence;  // during each day
  matrix[detail > 2 ? A : 0, n_curve] seroprevalence;  // this and the rest at its start
  matrix[detail > 2 ? A : 0, n_curve] mean_level;
  vector[detail > 2 ? n_curve : 0] Rt;
  array[detail > 2 ? A : 0] matrix[L, n_profile] profiles;
  vector[detail > 2 ? A : 0] final_people;  // S + I + R, which must equal `people`
  if (detail > 0) {
    vector[forced_days] multipliers
      = multipliers_of(drift, drift_days, effect, windows, forced_days);
    vector[forced_days] imports = rep_vector(hazard, forced_days);
    int steps = stable_steps(steps_per_day, stiffness);
    // With the model block's own spans, so that the solver check sees their error.
    matrix[L, A * n_sampled] titres = to_matrix(solve(
      sampled_titres, start, rates, mixing, schedule, multipliers, imports, solver, steps,
      longest_span(stiffness)), L, A * n_sampled);
    log_lik = log(reading_chances(cell_shares(titres, cell_column, cell_low, cell_high),
                                  cell_by_chance, misclassified));

    if (detail > 1) {
      matrix[3, A * n_days] totals = to_matrix(solve(
        daily_totals, start, rates, mixing, schedule, multipliers, imports, solver, steps, 1),
        3, A * n_days);
      matrix[A, n_days] never_infected = to_matrix(totals[1], A, n_days);  // nobody returns there
      matrix[A, n_days] I = to_matrix(totals[2], A, n_days);
      matrix[A, n_days] so_far = to_matrix(totals[3], A, n_days);
      infections = col(so_far, n_days - 1) - col(so_far, 1);
      infections_despite_antibody = infections - (col(never_infected, 1)
                                                  - col(never_infected, n_days - 1));
      peak_day = day_of_most(I[:, :(n_days - 1)]' * rep_vector(1, A));
      coarse_log_lik = log(reading_chances(
        cell_shares(titres, coarse_column, coarse_low, coarse_high), coarse_by_chance,
        misclassified));
      predicted = rep_array(rep_matrix(0, A, n_bins), n_rounds);
      for (b in 1:n_batches) {
        vector[L] own = col(titres, batch_column[b]);
        vector[n_bins] chances = reading_chances(bin_holds * own / sum(own), bin_by_chance,
                                                 misclassified);
        array[n_bins] int drawn = multinomial_rng(chances / sum(chances), batch_size[b]);
        for (i in 1:n_bins) predicted[batch_round[b], batch_age[b], i] += drawn[i];
      }

      if (detail > 2 || changing) {
        matrix[L, A * n_days] S = to_matrix(solve(
          daily_S, start, rates, mixing, schedule, multipliers, imports, solver, steps, 1),
          L, A * n_days);
        matrix[A, n_days - 1] exposed;
        vector[A] spreading = beta * infectious_days * infectivity;
        for (a in 1:A) for (day in 1:(n_days - 1))
          exposed[a, day] = effectively_susceptible(col(S, (day - 1) * A + a), rates[a]);
        for (i in 1:rows(Rt)) {
          int day = curve_days[i] + 1;
          Rt[i] = (changing ? multipliers[day] : 1) * spectral_radius(
            diag_pre_multiply(col(exposed, day), diag_post_multiply(per_head, spreading)));
        }
        if (changing) {  // for every draw and day, so by the quicker way
          vector[n_days - 1] daily = multipliers
                                     .* reproduction_numbers(exposed, mixing, schedule, spreading);
          Rt_peak = max(daily);
          Rt_last = daily[n_days - 1];
        }
      }

      if (detail > 2) {
        matrix[L, A * n_days] shares = to_matrix(solve(
          daily_levels, start, rates, mixing, schedule, multipliers, imports, solver, steps, 1),
          L, A * n_days);
        row_vector[A * n_days] uninfected = rep_row_vector(1, L) * shares;
        vector[L] levels = linspaced_vector(L, 0, L - 1);
        shares = diag_post_multiply(shares, inv(uninfected));
        for (i in 1:n_curve) {
          int day = curve_days[i];
          incidence[:, i] = col(so_far, day + 2) - col(so_far, day + 1);
          for (a in 1:A) {
            seroprevalence[a, i] = sum(sub_col(shares, threshold, day * A + a, L - threshold + 1));
            mean_level[a, i] = dot_product(col(shares, day * A + a), levels);
          }
        }
        if (n_effects > 0) without[1] = daily_infections(so_far);
        for (i in 1:n_effects) {
          vector[n_effects] others = effect;
          others[i] = 1;
          without[i + 1] = daily_infections(to_matrix(solve(
            daily_so_far, start, rates, mixing, schedule,
            multipliers_of(drift, drift_days, others, windows, n_days - 1), imports, solver,
            stable_steps(steps_per_day, 2 * stiffness / fmin(effect[i], 1)), 1), A, n_days));
        }
        for (a in 1:A) for (i in 1:n_profile)
          profiles[a, :, i] = col(shares, profile_days[i] * A + a);
        final_people = tail(uninfected, A)' + col(I, n_days);
      }
    }
  }
}
