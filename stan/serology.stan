// Influenza in a population stratified by age and antibody titre, fitted to dated sera (Yuan et al.
// 2017). Time is in days from the introduction. A matrix has a row for each age and a column for
// each level. The SIR comparator is the case of two levels, the second immune, with no waning.
functions {
  #include functions/priors.stan
  #include functions/solvers.stan
  #include functions/titres.stan
  #include functions/reproduction.stan

  // States, in people: S, I and R at each level, then infections so far. I keeps the level at which
  // it was infected, and is boosted on recovery. R is fully protected, until that wanes.
  vector flows(real t, vector y, matrix susceptibility, matrix rise, vector hidden,
               matrix transmission, real recovery_rate, real waning_rate) {
    int A = rows(rise);
    int L = cols(rise);
    matrix[A, L] exposed = to_matrix(segment(y, 1, A * L), A, L);  // S, less the hidden immune
    matrix[A, L] I = to_matrix(segment(y, A * L + 1, A * L), A, L);
    matrix[A, L] waned = waning_rate * to_matrix(segment(y, 2 * A * L + 1, A * L), A, L);
    vector[A] infectious = I * rep_vector(1, L);
    matrix[A, L] infected;
    matrix[A, L] boosted = rep_matrix(0, A, L);
    exposed[:, 1] = col(exposed, 1) - hidden;
    infected = diag_pre_multiply(transmission * infectious, susceptibility .* exposed);
    for (a in 1:A)
      for (to in 2:(L - 1))
        for (from in 1:(to - 1)) boosted[a, to] += rise[a, to - from + 1] * I[a, from];
    boosted[:, L] = infectious - boosted * rep_vector(1, L);  // the top level takes the overflow
    return to_vector(append_col(
      append_col(waned - infected, infected - recovery_rate * I),
      append_col(recovery_rate * boosted - waned, infected * rep_vector(1, L))));
  }

  // The states (rows) at `times` (columns).
  matrix states_by_rk45(matrix start, matrix susceptibility, matrix rise, vector seeded,
                        vector hidden, matrix transmission, real recovery_rate, real waning_rate,
                        data array[] real times, int solver) {
    int n = num_elements(start);
    vector[3 * n + rows(start)] first
      = append_row(append_row(to_vector(start), seeded), rep_vector(0, 2 * n));
    array[size(times)] vector[rows(first)] y = ode_rk45_tol(
      flows, first, 0.0, times, tolerance(solver), tolerance(solver), 100000,
      susceptibility, rise, hidden, transmission, recovery_rate, waning_rate);
    matrix[rows(first), size(times)] states;
    for (i in 1:size(times)) states[:, i] = y[i];
    return states;
  }

  // The titres at one age on one day: S + R, normalised.
  vector titre_shares(matrix states, int day, int age, int A, int L) {
    vector[L] people;
    for (i in 1:L)
      people[i] = states[(i - 1) * A + age, day] + states[(2 * L + i - 1) * A + age, day];
    return people / sum(people);
  }

  // A cell is a column of `states`, an age, and the lowest and highest level that a reading allows.
  vector cell_shares(matrix states, array[,] int cells, int A, int L) {
    vector[size(cells)] shares;
    vector[L] titres;
    for (c in 1:size(cells)) {
      if (c == 1 || cells[c, 1] != cells[c - 1, 1] || cells[c, 2] != cells[c - 1, 2])
        titres = titre_shares(states, cells[c, 1], cells[c, 2], A, L);
      shares[c] = sum(titres[cells[c, 3]:cells[c, 4]]);
    }
    return shares;
  }

  // The same in C++ (kernels/serology_kernel.hpp): `states_by_rk45`, and `cell_shares` of that.
  matrix states_kernel(vector inputs, int A, int L, array[] int days, int steps_per_day);
  vector shares_kernel(vector inputs, int A, int L, array[] int days, int span,
                       int steps_per_span, array[,] int cells);

  vector packed(matrix start, matrix susceptibility, matrix rise, vector seeded, vector hidden,
                matrix transmission, real recovery_rate, real waning_rate) {
    return append_row(
      to_vector(append_col(append_col(append_col(start, susceptibility), rise),
                           append_col(append_col(seeded, hidden), transmission))),
      [recovery_rate, waning_rate]');
  }

  // The rate, a day, that limits the kernel's step. The force of infection stays under half of that
  // of everybody being infectious at once. Errors in growth add up, so that rate counts double.
  real fastest_rate(matrix transmission, vector people, real Re, real recovery_rate,
                    real waning_rate) {
    return max([recovery_rate, waning_rate, 0.5 * max(transmission * people),
                2 * (Re - 1) * recovery_rate]);
  }

  // The kernel takes `steps_per_day` steps across each span of up to this many days.
  int longest_span(real fastest) {
    int days = 1;
    while (days < 3 && (days + 1) * fastest <= 1.1) days += 1;
    return days;
  }

  // People of each age, each weighted by the chance that a contact infects them.
  vector effectively_susceptible(matrix S, matrix susceptibility, vector hidden) {
    return rows_dot_product(S, susceptibility) - hidden;
  }

  vector for_each_age(vector x, int A) {
    return rows(x) == A ? x : rep_vector(x[1], A);
  }
}
data {
  int<lower=1, upper=20> A;  // age groups
  int<lower=2, upper=16> L;  // levels
  int<lower=2, upper=L> threshold;  // the lowest level that is seropositive
  vector<lower=0>[A] people;
  matrix<lower=0>[A, A] contacts;  // a day, with the column's age, over that age's share
  int<lower=0, upper=1> sir;
  int<lower=0, upper=1> by_beta;  // beta has the prior, and R0 follows
  // The levels of those with a detectable titre at the start, unless they are estimated.
  int<lower=0, upper=1> initial_levels_known;
  row_vector<lower=0>[L] initial_levels;

  // Sera, as distinct cells with counts. A cell's first element is its place in `sampled_days`.
  int<lower=1> n_sampled;
  array[n_sampled] int<lower=0> sampled_days;
  int<lower=1> n_cells;
  array[n_cells, 4] int<lower=1> cells;
  vector<lower=0>[n_cells] counts;
  vector<lower=0, upper=1>[n_cells] by_chance;
  // The same sera, read only as above or below the threshold.
  int<lower=0> n_coarse;
  array[n_coarse, 4] int<lower=1> coarse_cells;
  vector<lower=0, upper=1>[n_coarse] coarse_by_chance;
  // To predict: batches of sera (place in `sampled_days`, age, round, number), read into bins.
  int<lower=1> n_batches;
  array[n_batches, 4] int<lower=1> batches;
  int<lower=1> n_rounds;
  int<lower=1> n_bins;
  matrix<lower=0, upper=1>[n_bins, L] bin_holds;
  vector<lower=0, upper=1>[n_bins] bin_by_chance;
  // Days to give the curves on, and the whole distribution of titres.
  int<lower=1> n_curve;
  array[n_curve] int<lower=0> curve_days;
  int<lower=1> n_profile;
  array[n_profile] int<lower=0> profile_days;

  // Transmission is known far more closely than the rest. Sampling it magnified by this much puts
  // all on one scale, which spares most of the warm-up.
  real<lower=0> stretch;
  int<lower=1> n_boost;  // 1 or A
  int<lower=1> n_tp50;
  row_vector[5] R0_prior;
  row_vector[5] beta_prior;
  matrix[n_boost, 5] boost_prior;
  matrix[n_tp50, 5] tp50_prior;
  row_vector[5] protection_slope_prior;
  row_vector[5] hidden_immunity_prior;
  row_vector[5] infectious_days_prior;
  row_vector[5] protected_days_prior;
  matrix[A, 5] infectivity_prior;
  row_vector[5] seeds_prior;
  row_vector[5] misclassified_prior;
  matrix[A, 5] initial_detectable_prior;
  matrix[A, 5] initial_level_prior;
  row_vector[5] initial_spread_prior;

  // Set by the engine; outbreak.stan explains them.
  int<lower=0, upper=2> solver;
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;
  int<lower=0, upper=2> detail;
}
transformed data {
  real population = sum(people);
  int last_day = sampled_days[n_sampled];
  // One day more than the sera need gives the last day's incidence.
  array[last_day + 2] int every_day;
  array[last_day + 2] real daily_times;
  array[n_sampled] int sampled_columns;
  array[n_sampled] real sampled_times;
  vector[L] level_numbers;
  for (i in 1:(last_day + 2)) {
    every_day[i] = i - 1;
    daily_times[i] = fmax(i - 1, 1e-9);  // ode_rk45 cannot report on its starting time
  }
  for (i in 1:n_sampled) sampled_columns[i] = sampled_days[i] + 1;
  sampled_times = daily_times[sampled_columns];
  for (i in 1:L) level_numbers[i] = i - 1;
}
parameters {
  vector[raw_size(is_free(R0_prior), detail)] R0_raw;
  vector[raw_size(is_free(beta_prior), detail)] beta_raw;
  vector[raw_size(count_free(boost_prior), detail)] boost_raw;
  vector[raw_size(count_free(tp50_prior), detail)] tp50_raw;
  vector[raw_size(is_free(protection_slope_prior), detail)] protection_slope_raw;
  vector[raw_size(is_free(hidden_immunity_prior), detail)] hidden_immunity_raw;
  vector[raw_size(is_free(infectious_days_prior), detail)] infectious_days_raw;
  vector[raw_size(is_free(protected_days_prior), detail)] protected_days_raw;
  vector[raw_size(count_free(infectivity_prior), detail)] infectivity_raw;
  vector[raw_size(is_free(seeds_prior), detail)] seeds_raw;
  vector[raw_size(is_free(misclassified_prior), detail)] misclassified_raw;
  vector[raw_size(count_free(initial_detectable_prior), detail)] initial_detectable_raw;
  vector[raw_size(count_free(initial_level_prior), detail)] initial_level_raw;
  vector[raw_size(is_free(initial_spread_prior), detail)] initial_spread_raw;
}
transformed parameters {
  vector[n_boost] boost = values(boost_raw, boost_prior);  // levels
  vector[n_tp50] tp50 = values(tp50_raw, tp50_prior);  // the level that halves susceptibility
  real protection_slope = value(protection_slope_raw, protection_slope_prior);
  // Share of each age that is protected, with no detectable antibody.
  real hidden_immunity = value(hidden_immunity_raw, hidden_immunity_prior);
  real infectious_days = value(infectious_days_raw, infectious_days_prior);
  real protected_days = value(protected_days_raw, protected_days_prior);
  vector[A] infectivity = values(infectivity_raw, infectivity_prior);
  real seeds = value(seeds_raw, seeds_prior);  // people infectious at the start
  real misclassified = value(misclassified_raw, misclassified_prior);  // share of sera
  // At the start: the share with a detectable titre, and the mean and sd of their levels.
  vector[A] initial_detectable = values(initial_detectable_raw, initial_detectable_prior);
  vector[A] initial_level = values(initial_level_raw, initial_level_prior);
  real initial_spread = value(initial_spread_raw, initial_spread_prior);
  real lprior = log_priors(boost, boost_raw, boost_prior)
                + log_priors(tp50, tp50_raw, tp50_prior)
                + log_prior(protection_slope, protection_slope_raw, protection_slope_prior)
                + log_prior(hidden_immunity, hidden_immunity_raw, hidden_immunity_prior)
                + log_prior(infectious_days, infectious_days_raw, infectious_days_prior)
                + log_prior(protected_days, protected_days_raw, protected_days_prior)
                + log_priors(infectivity, infectivity_raw, infectivity_prior)
                + log_prior(seeds, seeds_raw, seeds_prior)
                + log_prior(misclassified, misclassified_raw, misclassified_prior)
                + log_priors(initial_detectable, initial_detectable_raw, initial_detectable_prior)
                + log_priors(initial_level, initial_level_raw, initial_level_prior)
                + log_prior(initial_spread, initial_spread_raw, initial_spread_prior);

  real recovery_rate = 1 / infectious_days;
  real waning_rate = (1 - sir) / protected_days;
  matrix[A, L] susceptibility = susceptibility_by_level(for_each_age(tp50, A), protection_slope, L);
  matrix[A, L] rise = rise_chances(for_each_age(boost, A), L);
  matrix[A, L] start;  // S
  vector[A] seeded;
  vector[A] hidden;
  real R0;  // infections caused by one infection if nobody were immune
  real Re;  // the same at the start
  real beta;  // infections for each contact
  matrix[A, A] transmission;  // the daily rate at which one of the column infects one of the row
  real fastest;

  if (sir) susceptibility[:, 2] = rep_vector(0, A);
  if (initial_levels_known) start = rep_matrix(initial_levels, A);
  else start = detectable_levels(initial_level, initial_spread, L);
  start = diag_pre_multiply(people .* initial_detectable, start);
  for (a in 1:A) {
    // The seeds, and then the hidden immune, are among those with no detectable antibody.
    real undetectable = start[a, 1] + people[a] * (1 - initial_detectable[a]);
    seeded[a] = fmin(seeds * people[a] / population, undetectable);
    start[a, 1] = undetectable - seeded[a];
    hidden[a] = fmin(hidden_immunity * people[a], start[a, 1]);
  }
  {
    matrix[A, A] mixing = diag_post_multiply(contacts, infectivity) / population;
    real R0_per_beta = infectious_days * spectral_radius(diag_pre_multiply(people, mixing));
    real Re_per_beta = infectious_days * spectral_radius(
      diag_pre_multiply(effectively_susceptible(start, susceptibility, hidden), mixing));
    if (by_beta) {
      beta = value(beta_raw / stretch, beta_prior);
      R0 = beta * R0_per_beta;
      lprior += log_prior(beta, beta_raw / stretch, beta_prior);
    } else {
      R0 = lowest(R0_prior);
      if (is_free(R0_prior)) {
        // The data identify Re, so we sample its log, except near the ends of the range of R0.
        real log_R0 = R0_raw[1] / stretch + log(R0_per_beta / Re_per_beta);
        real low = log(lowest(R0_prior));
        real high = log(highest(R0_prior));
        R0 = exp(softly_between(log_R0, low, high, 8));
        lprior += prior_density(R0, R0_prior) + log(R0) + soft_log_slope(log_R0, low, high, 8);
      }
      beta = R0 / R0_per_beta;
    }
    Re = beta * Re_per_beta;
    transmission = beta * mixing;
  }
  fastest = fastest_rate(transmission, people, Re, recovery_rate, waning_rate);
}
model {
  vector[n_cells] shares;
  if (solver == 0) {
    vector[A * (3 * L + 2 + A) + 2] inputs = packed(
      start, susceptibility, rise, seeded, hidden, transmission, recovery_rate, waning_rate);
    shares = shares_kernel(inputs, A, L, sampled_days, longest_span(fastest),
                           stable_steps(steps_per_day, 3 * fastest), cells);
  } else {
    shares = cell_shares(
      states_by_rk45(start, susceptibility, rise, seeded, hidden, transmission, recovery_rate,
                     waning_rate, sampled_times, solver), cells, A, L);
  }
  if (use_priors) target += lprior;
  target += dot_product(counts, log(reading_chances(shares, by_chance, misclassified)));
}
generated quantities {
  vector[detail > 0 ? n_cells : 0] log_lik;  // of one serum in each cell
  vector[detail > 0 ? n_coarse : 0] coarse_log_lik;
  array[detail > 0 ? n_rounds : 0] matrix[A, n_bins] predicted;
  // Up to the last serum, in people and with repeats: all, and those with a detectable titre.
  vector[detail > 0 ? A : 0] infections;
  vector[detail > 0 ? A : 0] infections_despite_antibody;
  int peak_day = 0;  // when most people are infectious
  matrix[detail > 1 ? A : 0, n_curve] incidence;  // during each day
  matrix[detail > 1 ? A : 0, n_curve] seroprevalence;  // this and the rest at its start
  matrix[detail > 1 ? A : 0, n_curve] mean_level;
  vector[detail > 1 ? n_curve : 0] Rt;
  array[detail > 1 ? A : 0] matrix[L, n_profile] profiles;
  vector[detail > 1 ? A : 0] final_people;  // S + I + R, which must equal `people`
  if (detail > 0) {
    matrix[A * (3 * L + 1), last_day + 2] states;
    matrix[A * (3 * L + 1), n_sampled] sampled;
    vector[n_cells] shares;
    matrix[A, last_day + 2] so_far;
    matrix[A, last_day + 1] daily;
    row_vector[last_day + 1] infectious;
    if (solver == 0) {
      vector[A * (3 * L + 2 + A) + 2] inputs = packed(
        start, susceptibility, rise, seeded, hidden, transmission, recovery_rate, waning_rate);
      int steps = stable_steps(steps_per_day, 3 * fastest);
      states = states_kernel(inputs, A, L, every_day, steps);
      // With the model block's own steps, so that the solver check sees their error.
      shares = shares_kernel(inputs, A, L, sampled_days, longest_span(fastest), steps, cells);
    } else {
      states = states_by_rk45(start, susceptibility, rise, seeded, hidden, transmission,
                              recovery_rate, waning_rate, daily_times, solver);
    }
    for (i in 1:n_sampled) sampled[:, i] = col(states, sampled_columns[i]);
    if (solver > 0) shares = cell_shares(sampled, cells, A, L);
    log_lik = log(reading_chances(shares, by_chance, misclassified));
    coarse_log_lik = log(reading_chances(cell_shares(sampled, coarse_cells, A, L),
                                         coarse_by_chance, misclassified));
    predicted = rep_array(rep_matrix(0, A, n_bins), n_rounds);
    for (b in 1:n_batches) {
      vector[n_bins] chances = reading_chances(
        bin_holds * titre_shares(sampled, batches[b, 1], batches[b, 2], A, L), bin_by_chance,
        misclassified);
      array[n_bins] int drawn = multinomial_rng(chances / sum(chances), batches[b, 4]);
      for (i in 1:n_bins) predicted[batches[b, 3], batches[b, 2], i] += drawn[i];
    }

    so_far = block(states, 3 * A * L + 1, 1, A, last_day + 2);
    daily = block(so_far, 1, 2, A, last_day + 1) - block(so_far, 1, 1, A, last_day + 1);
    infections = col(so_far, last_day + 1);
    // Nobody returns to level 0, so all who have left it were infected there.
    infections_despite_antibody = infections - (col(start, 1) - sub_col(sampled, 1, n_sampled, A));
    // Held in a variable, because Stan 2.27 frees an expression before it sorts it.
    infectious = rep_row_vector(1, A * L) * block(states, A * L + 1, 1, A * L, last_day + 1);
    peak_day = sort_indices_desc(infectious)[1] - 1;

    if (detail > 1) {
      for (i in 1:n_curve) {
        int day = curve_days[i] + 1;
        matrix[A, L] S = to_matrix(sub_col(states, 1, day, A * L), A, L);
        Rt[i] = infectious_days * spectral_radius(
          diag_pre_multiply(effectively_susceptible(S, susceptibility, hidden), transmission));
        incidence[:, i] = col(daily, day);
        for (a in 1:A) {
          vector[L] titres = titre_shares(states, day, a, A, L);
          seroprevalence[a, i] = sum(titres[threshold:L]);
          mean_level[a, i] = dot_product(titres, level_numbers);
        }
      }
      for (a in 1:A)
        for (i in 1:n_profile)
          profiles[a, :, i] = titre_shares(states, profile_days[i] + 1, a, A, L);
      final_people = to_matrix(sub_col(sampled, 1, n_sampled, 3 * A * L), A, 3 * L)
                     * rep_vector(1, 3 * L);
    }
  }
}
