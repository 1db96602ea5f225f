// Influenza by age behind sentinel reports of influenza-like illness (ILI) and their swabs, after
// Dorigatti et al. (2012). A group is one season or region. Time is in days from its seeding.
functions {
  #include functions/priors.stan
  #include functions/counts.stan
  #include functions/solvers.stan

  // States, in people and by age: infected so far; latent E1, E2; infectious I1, I2.
  // `contacts` is C_ij / N_j. `course` holds the rates of leaving a latent and an infectious stage,
  // and the first infectious stage's share of transmission, h1 / (h1 + h2).
  vector flows(real t, vector y, vector transmission, vector susceptible, array[,] real contacts,
               array[] real course) {
    int n = rows(transmission);
    array[n] real infectious;
    vector[5 * n] change;
    for (j in 1:n) infectious[j] = course[3] * y[3 * n + j] + (1 - course[3]) * y[4 * n + j];
    for (i in 1:n) {
      real E1 = y[n + i]; real E2 = y[2 * n + i]; real I1 = y[3 * n + i]; real I2 = y[4 * n + i];
      real met = 0;
      for (j in 1:n) met += contacts[i, j] * infectious[j];
      change[i] = transmission[i] * met * (susceptible[i] - y[i]);
      change[n + i] = change[i] - course[1] * E1;
      change[2 * n + i] = course[1] * (E1 - E2);
      change[3 * n + i] = course[1] * E2 - course[2] * I1;
      change[4 * n + i] = course[2] * (I1 - I2);
    }
    return change;
  }

  // The same equations in C++: kernels/sentinel_kernel.hpp.
  matrix sentinel_kernel(vector inputs, array[] int varies, array[] real people,
                         array[,,] real contacts, array[] int closed, array[] real course,
                         array[] int days, int steps_per_day);

  // People infected so far, on `days` (rows) and by age. `contacts` are those of term and of
  // holidays, and schools are `closed` or not on each day. `clock` is 1, 2, ... for ode_rk45.
  matrix epidemic(real q, real seeds, vector susceptibility, vector susceptible,
                  data array[] real people, data array[,,] real contacts, data real most_contacts,
                  array[] int closed, data array[] real course, array[] int days,
                  data array[] real clock, int solver, int steps_per_day, array[] int varies) {
    int n = size(people);
    // Bounds on the force of infection, and on how fast the chain of stages can swing.
    real meeting = q * max(susceptibility) * most_contacts;
    int steps = stable_steps(steps_per_day, fmax(
      meeting * (0.5 + seeds / sum(people)),
      fmax(course[1], course[2]) + cbrt(square(course[1]) * meeting * course[3])));
    if (solver == 0) {
      vector[2 + 2 * n] inputs;
      inputs[1] = q;
      inputs[2] = seeds;
      for (i in 1:n) {
        inputs[2 + i] = susceptibility[i];
        inputs[2 + n + i] = susceptible[i];
      }
      return sentinel_kernel(inputs, varies, people, contacts, closed, course, days, steps);
    } else {
      matrix[size(days), n] so_far;
      vector[5 * n] y = rep_vector(0, 5 * n);
      vector[n] transmission;
      int today = 0;
      int done = 0;
      for (i in 1:n) {
        transmission[i] = q * susceptibility[i];
        y[3 * n + i] = seeds * people[i] / sum(people);
      }
      // Start again wherever the contact matrix switches.
      while (done < size(days)) {
        int switch_day = today + 1;
        int wanted = 0;
        while (switch_day < days[size(days)] && closed[switch_day + 1] == closed[switch_day])
          switch_day += 1;
        while (days[done + wanted + 1] < switch_day) wanted += 1;
        {
          array[wanted + 1] int stops = rep_array(switch_day, wanted + 1);
          array[wanted + 1] vector[5 * n] states;
          for (k in 1:wanted) stops[k] = days[done + k];
          states = ode_rk45_tol(flows, y, 1.0 * today, clock[stops], tolerance(solver),
                                tolerance(solver), 100000, transmission, susceptible,
                                contacts[1 + closed[switch_day]], course);
          wanted += days[done + wanted + 1] == switch_day;
          for (k in 1:wanted) for (i in 1:n) so_far[done + k, i] = states[k, i];
          y = states[size(stops)];
        }
        done += wanted;
        today = switch_day;
      }
      return so_far;
    }
  }

  // Of the matrix scale_i C_ij. Its powers, found by squaring, settle on the dominant direction.
  real spectral_radius(vector scale, data array[,] real C) {
    int n = rows(scale);
    array[n, n] real power;
    real radius = 0;
    real level = 0;
    for (i in 1:n) level += scale[i] * sum(C[i]) / n;
    // The added diagonal keeps the powers from swinging, and does not move that direction.
    for (i in 1:n) for (j in 1:n) power[i, j] = scale[i] * C[i, j] / level + 0.1 * (i == j);
    for (squaring in 1:40) {
      array[n, n] real squared = rep_array(0.0, n, n);
      real total = 0;
      real before = radius;
      for (i in 1:n) for (j in 1:n) {
        for (k in 1:n) squared[i, j] += power[i, k] * power[k, j];
        total += squared[i, j];
      }
      for (i in 1:n) for (j in 1:n) power[i, j] = squared[i, j] / total;
      radius = 0;
      for (j in 1:n) {
        real weight = sum(power[j]);
        for (i in 1:n) radius += scale[i] * C[i, j] * weight;
      }
      if (squaring > 5 && square(radius - before) <= 1e-24 * square(radius)) break;
    }
    return radius;
  }

  // The mean of F, the reported ILI that is influenza, by week (rows) and age. Rows `ends` of
  // `so_far` hold the infections before the first week, and at the end of each.
  array[,] real expected_ili(matrix so_far, array[] int ends, array[] int age_of,
                             data array[,] real coverage, array[] real reported,
                             real early_reporting, real late_reporting,
                             data array[,] real from_knot) {
    array[size(coverage), size(reported)] real expected;
    for (w in 1:size(coverage)) {
      real trend = 1 + (early_reporting - 1) * from_knot[w, 1]
                   + (late_reporting - 1) * from_knot[w, 2];
      array[size(reported)] real infections = rep_array(0.0, size(reported));
      for (i in 1:size(age_of))
        infections[age_of[i]] += so_far[ends[w + 1], i] - so_far[ends[w], i];
      // Rounding can leave a mean at -1e-13 once an epidemic is over.
      for (i in 1:size(reported))
        expected[w, i] = fmax(infections[i] * coverage[w, i] * reported[i] * trend, 1e-9);
    }
    return expected;
  }

  // The log-likelihood of each cell, with F summed out (kernels/sentinel_sum.hpp). `inputs` holds
  // the means of F, then its negative binomial size (infinite for the Poisson).
  // At swab_alpha = 0 the swabs sample the ILI:
  //   positive ~ beta_binomial(tested, F + stray_cases, ili - F + 1).
  // The paper has the chance of the ILI, given a share positive that is Beta(a, b):
  //   choose(ili, F) B(F + 1 + a, ili - F + b) / B(a, b),
  // with a = positive + swab_alpha and b = negative + swab_beta.
  vector summed_out(vector inputs, array[,] real cells);

  // Past 1e8 the counts are as good as Poisson, and rounding would take over.
  real size_of_counts(real dispersion, int overdispersion) {
    return overdispersion ? fmin(dispersion, 1e8) : positive_infinity();
  }

  // The rest of these functions only change coordinates, and leave the priors as given.

  // Roughly, the log of an epidemic's growth in `lead` days of term and of holiday.
  real log_growth(real Re, data array[] real lead, real holiday_ratio, real interval, real shape) {
    return shape / interval * (lead[1] * (pow(Re, 1 / shape) - 1)
                               + lead[2] * (pow(Re * holiday_ratio, 1 / shape) - 1));
  }

  // Standard normal group effects. Their contrasts are sampled centred when `spread` is above
  // `precision`, about what the data can tell apart, and non-centred below it, so no funnel forms.
  array[] real effects(vector raw, real spread, real precision) {
    array[rows(raw)] real z;
    real average = sum(raw) / rows(raw);
    real shrink = precision / hypot(spread, precision);
    for (g in 1:rows(raw)) z[g] = average + (raw[g] - average) * shrink;
    return z;
  }

  real log_prior_of_effects(array[] real z, real spread, real precision) {
    real total = (1.0 - size(z)) * log(hypot(spread, precision));  // old Stans' sizes are unsigned
    for (g in 1:size(z)) total -= 0.5 * square(z[g]);
    return total;
  }

  vector shifted(vector raw, real scale, real shift) {
    vector[rows(raw)] moved;
    for (i in 1:rows(raw)) moved[i] = scale * raw[i] - shift;
    return moved;
  }
}
data {
  // Transmission, among the mixing groups.
  int<lower=1, upper=24> n_mixing;
  array[n_mixing] real<lower=0> people;
  array[n_mixing, n_mixing] real<lower=0> term_contacts;  // a day, of a person of the row's age
  array[n_mixing, n_mixing] real<lower=0> holiday_contacts;
  real<lower=0> latent_days;
  real<lower=0> infectious_days;
  real<lower=0> infectivity_ratio;  // h1 / h2
  int<lower=0, upper=1> by_immunity;  // the profile is the share susceptible, not susceptibility

  // The groups' weeks follow one another.
  int<lower=1> n_groups;
  int<lower=0, upper=1> pooled;
  array[n_groups] int<lower=1> weeks;
  array[n_groups] int<lower=1> lead_days;  // from seeding to the first week
  int<lower=1> n_days;
  array[n_groups, n_days] int<lower=0, upper=1> closed;
  array[n_groups, 2] real days_to_bulk;  // of term and of holiday, up to the data's centre

  // Reporting, by the ILI table's ages.
  int<lower=1> n_ages;
  array[n_mixing] int<lower=1, upper=n_ages> age_of;  // each mixing group
  array[sum(weeks), n_ages] real<lower=0> coverage;  // share of the population
  int<lower=1> n_reported;  // 1, or n_ages
  array[sum(weeks), 2] real from_knot;  // the share of the way to the first week, and to the last
  int<lower=0, upper=1> overdispersion;

  // A cell is a week and age with an ILI count and swabs.
  int<lower=1> n_cells;
  array[n_cells] int<lower=1, upper=sum(weeks)> cell_week;
  array[n_cells] int<lower=1, upper=n_ages> cell_age;
  array[n_cells] int<lower=1> cell_observation;  // LOO leaves out whole weeks
  array[n_cells] real<lower=0> ili;
  array[n_cells] int<lower=1> tested;  // swabs of the cell's age, or of a band that holds it
  array[n_cells] real<lower=0> positive;
  array[n_cells] real<lower=0> own_tested;  // the part of those that this cell's likelihood takes
  array[n_cells] real<lower=0> own_positive;
  real<lower=0> swab_alpha;
  real<lower=0> swab_beta;
  real<lower=0> stray_cases;  // 1 in the paper's form

  row_vector[5] Re_prior;
  row_vector[5] seeds_prior;
  matrix[n_reported, 5] reported_prior;
  row_vector[5] dispersion_prior;
  matrix[n_mixing, 5] profile_prior;
  row_vector[5] early_reporting_prior;
  row_vector[5] late_reporting_prior;
  row_vector[5] Re_sd_prior;
  row_vector[5] seeds_sd_prior;
  row_vector[5] reported_sd_prior;
  array[3] real precision;  // rough standard errors of log Re, log seeds and logit reported

  // Set by the engine.
  int<lower=0, upper=2> solver;
  int<lower=1> steps_per_day;
  int<lower=0, upper=1> use_priors;  // 0 leaves the likelihood alone, to maximise it
  int<lower=0, upper=2> detail;  // generate nothing, predictions, or their means as well
}
transformed data {
  int n_weeks = sum(weeks);
  array[2, n_mixing, n_mixing] real contacts;
  real most_contacts = 0;
  array[3] real course = {2 / latent_days, 2 / infectious_days,
                          infectivity_ratio / (1 + infectivity_ratio)};
  int profile_is_free = count_free(profile_prior) > 0;
  vector[n_mixing] given_profile;
  real given_radius;
  real holiday_ratio;
  // The generation interval's mean, and its shape as a gamma distribution.
  real interval = latent_days + (2 - course[3]) / course[2];
  real shape = square(interval) / (square(latent_days) / 2
                                   + (2 - square(course[3])) / square(course[2]));
  array[n_groups] int first = rep_array(1, n_groups);  // among all the weeks
  array[n_groups] int last;
  array[n_groups, max(weeks) + 1] int week_ends;
  array[n_days] int counting;
  array[n_days] real clock;
  array[2 + 2 * n_mixing] int varies = rep_array(0, 2 + 2 * n_mixing);
  array[n_cells, 6] real cells;  // sentinel_sum.hpp's Cell
  for (i in 1:n_mixing) {
    for (j in 1:n_mixing) {
      contacts[1, i, j] = term_contacts[i, j] / people[j];
      contacts[2, i, j] = holiday_contacts[i, j] / people[j];
    }
    most_contacts = fmax(most_contacts, fmax(sum(term_contacts[i]), sum(holiday_contacts[i])));
    given_profile[i] = is_free(profile_prior[i]) ? 1 : lowest(profile_prior[i]);
    varies[2 + by_immunity * n_mixing + i] = is_free(profile_prior[i]);
  }
  varies[1] = 1;
  varies[2] = 1;
  given_radius = spectral_radius(given_profile, term_contacts);
  holiday_ratio = spectral_radius(given_profile, holiday_contacts) / given_radius;
  for (g in 1:n_groups) {
    if (g > 1) first[g] = last[g - 1] + 1;
    last[g] = first[g] + weeks[g] - 1;
    for (w in 0:max(weeks)) week_ends[g, w + 1] = lead_days[g] + 7 * w;
  }
  for (day in 1:n_days) counting[day] = day;
  clock = counting;
  for (c in 1:n_cells) {
    real a = own_positive[c] + swab_alpha;
    real b = own_tested[c] - own_positive[c] + swab_beta;
    real n = ili[c];
    real s = stray_cases;
    real log_constant = swab_alpha > 0
      ? lbeta(n + 1, a + b) - lgamma(a) - lgamma(b)
      : lgamma(a + b) - lgamma(a + 1) - lgamma(b) + lgamma(n + s + 1) - lgamma(n + s + a + b);
    real log_none = swab_alpha > 0
      ? lbeta(1 + a, n + b) - lbeta(a, b)
      : log_constant + lgamma(s + a) - lgamma(s) + lgamma(n + b) - lgamma(n + 1);
    cells[c] = {n, a, b, log_constant, log_none, s};
  }
}
parameters {
  vector[raw_size(is_free(Re_prior), detail)] Re_raw;
  vector[raw_size(is_free(seeds_prior), detail)] seeds_raw;
  vector[raw_size(count_free(reported_prior), detail)] reported_raw;
  vector[raw_size(is_free(dispersion_prior), detail)] dispersion_raw;
  vector[raw_size(count_free(profile_prior), detail)] profile_raw;
  vector[raw_size(is_free(early_reporting_prior), detail)] early_reporting_raw;
  vector[raw_size(is_free(late_reporting_prior), detail)] late_reporting_raw;
  vector[raw_size(is_free(Re_sd_prior), detail)] Re_sd_raw;
  vector[raw_size(is_free(seeds_sd_prior), detail)] seeds_sd_raw;
  vector[raw_size(is_free(reported_sd_prior), detail)] reported_sd_raw;
  vector[raw_size(pooled * n_groups, detail)] Re_effects_raw;
  vector[raw_size(pooled * n_groups, detail)] seeds_effects_raw;
  vector[raw_size(pooled * n_groups, detail)] reported_effects_raw;
}
transformed parameters {
  // When groups are pooled, these three are the medians of their common distributions.
  real Re;  // at the start, in term
  real seeds;  // people infectious at the start
  vector[n_reported] reported;  // share of the covered population's infections
  real Re_sd = value(Re_sd_raw, Re_sd_prior);  // between groups, of log Re
  real seeds_sd = value(seeds_sd_raw, seeds_sd_prior);  // of log seeds
  real reported_sd = value(reported_sd_raw, reported_sd_prior);  // of logit reported
  array[n_groups] real group_Re;
  array[n_groups] real group_seeds;
  array[n_groups, n_ages] real group_reported;
  real dispersion = value(dispersion_raw, dispersion_prior);  // negative binomial size
  vector[n_mixing] age_profile = values(profile_raw, profile_prior);
  vector[n_mixing] susceptibility;
  vector[n_mixing] susceptible;  // people, at the start
  // Re is the spectral radius of q profile_i C_ij / (rate of leaving an infectious stage).
  real q_per_Re = course[2] / (profile_is_free ? spectral_radius(age_profile, term_contacts)
                                               : given_radius);
  // Reporting in the first and the last week, against that at the knot.
  real early_reporting = value(early_reporting_raw, early_reporting_prior);
  real late_reporting = value(late_reporting_raw, late_reporting_prior);
  real lprior = log_prior(dispersion, dispersion_raw, dispersion_prior)
                + log_priors(age_profile, profile_raw, profile_prior)
                + log_prior(early_reporting, early_reporting_raw, early_reporting_prior)
                + log_prior(late_reporting, late_reporting_raw, late_reporting_prior)
                + log_prior(Re_sd, Re_sd_raw, Re_sd_prior)
                + log_prior(seeds_sd, seeds_sd_raw, seeds_sd_prior)
                + log_prior(reported_sd, reported_sd_raw, reported_sd_prior);
  for (i in 1:n_mixing) {
    susceptibility[i] = by_immunity ? 1 : age_profile[i];
    susceptible[i] = (by_immunity ? age_profile[i] : 1) * people[i];
  }
  {
    // Each raw value is shifted, with a Jacobian of 1, to what the data identify: the average over
    // groups, and for seeds the size that they have grown to by the centre of the data.
    array[n_groups] real z = rep_array(0.0, n_groups);
    array[n_groups] real growth;
    real mean_growth;
    vector[rows(Re_raw)] Re_moved;
    vector[rows(seeds_raw)] seeds_moved;
    vector[rows(reported_raw)] reported_moved;

    if (pooled) {
      z = effects(Re_effects_raw, Re_sd, precision[1]);
      lprior += log_prior_of_effects(z, Re_sd, precision[1]);
    }
    Re_moved = shifted(Re_raw, 0.1, Re_sd * sum(z) / n_groups);
    Re = value(Re_moved, Re_prior);
    for (g in 1:n_groups) {
      group_Re[g] = Re * exp(Re_sd * z[g]);
      growth[g] = log_growth(group_Re[g], days_to_bulk[g], holiday_ratio, interval, shape);
    }

    mean_growth = sum(growth) / n_groups;
    if (pooled) {
      z = effects(seeds_effects_raw, seeds_sd, precision[2]);
      for (g in 1:n_groups)
        z[g] -= (growth[g] - mean_growth) * seeds_sd / (square(seeds_sd) + square(precision[2]));
      lprior += log_prior_of_effects(z, seeds_sd, precision[2]);
    }
    seeds_moved = shifted(seeds_raw, 1.0, is_inf(highest(seeds_prior))
                                          * (mean_growth + seeds_sd * sum(z) / n_groups));
    seeds = value(seeds_moved, seeds_prior);
    for (g in 1:n_groups) group_seeds[g] = seeds * exp(seeds_sd * z[g]);

    if (pooled) {
      z = effects(reported_effects_raw, reported_sd, precision[3]);
      lprior += log_prior_of_effects(z, reported_sd, precision[3]);
    }
    reported_moved = shifted(reported_raw, 1.0, reported_sd * sum(z) / n_groups);
    reported = values(reported_moved, reported_prior);
    for (g in 1:n_groups) {
      real odds = exp(reported_sd * z[g]);
      for (i in 1:n_ages) {
        real share = reported[min(i, n_reported)];
        group_reported[g, i] = odds * share / (1 + (odds - 1) * share);
      }
    }
    lprior += log_prior(Re, Re_moved, Re_prior) + log_prior(seeds, seeds_moved, seeds_prior)
              + log_priors(reported, reported_moved, reported_prior);
  }
}
model {
  array[n_weeks, n_ages] real expected;
  vector[n_cells + 1] inputs;
  for (g in 1:n_groups) {
    matrix[weeks[g] + 1, n_mixing] so_far = epidemic(
      q_per_Re * group_Re[g], group_seeds[g], susceptibility, susceptible, people, contacts,
      most_contacts, closed[g], course, head(week_ends[g], weeks[g] + 1), clock, solver,
      steps_per_day, varies);
    expected[first[g]:last[g]] = expected_ili(
      so_far, counting, age_of, coverage[first[g]:last[g]], group_reported[g], early_reporting,
      late_reporting, from_knot[first[g]:last[g]]);
  }
  for (c in 1:n_cells) inputs[c] = expected[cell_week[c], cell_age[c]];
  inputs[n_cells + 1] = size_of_counts(dispersion, overdispersion);
  if (use_priors) target += lprior;
  target += summed_out(inputs, cells);
}
generated quantities {
  array[detail > 0 ? max(cell_observation) : 0] real log_lik;
  // ILI times the share positive; in a week without swabs, F itself.
  array[detail > 0 ? n_weeks : 0, n_ages] real predicted;
  array[detail > 1 ? n_weeks : 0, n_ages] real expected;
  array[detail > 0 ? n_groups : 0, n_mixing] real infections;  // up to the last week's end
  array[detail > 0 ? n_groups : 0] int peak_day;  // of infections; the first week starts on day 0
  if (detail > 0) {
    array[n_weeks, n_ages] real means;
    vector[n_cells + 1] inputs;
    vector[n_cells] cell_log_lik;
    for (g in 1:n_groups) {
      int days = week_ends[g, weeks[g] + 1];
      matrix[days, n_mixing] so_far = epidemic(
        q_per_Re * group_Re[g], group_seeds[g], susceptibility, susceptible, people, contacts,
        most_contacts, closed[g], course, head(counting, days), clock, solver, steps_per_day,
        varies);
      real most = -1;
      means[first[g]:last[g]] = expected_ili(
        so_far, week_ends[g], age_of, coverage[first[g]:last[g]], group_reported[g],
        early_reporting, late_reporting, from_knot[first[g]:last[g]]);
      for (i in 1:n_mixing) infections[g, i] = so_far[days, i];
      for (day in 1:days) {
        real today = 0;
        for (i in 1:n_mixing) today += so_far[day, i] - (day > 1 ? so_far[day - 1, i] : 0);
        if (today > most) peak_day[g] = day - 1 - lead_days[g];
        most = fmax(most, today);
      }
    }
    for (c in 1:n_cells) inputs[c] = means[cell_week[c], cell_age[c]];
    inputs[n_cells + 1] = size_of_counts(dispersion, overdispersion);
    cell_log_lik = summed_out(inputs, cells);
    log_lik = rep_array(0.0, size(log_lik));
    for (w in 1:n_weeks) for (i in 1:n_ages)
      predicted[w, i] = count_rng(means[w, i], fmin(inputs[n_cells + 1], 1e12));
    for (c in 1:n_cells) {
      real F = predicted[cell_week[c], cell_age[c]];
      if (swab_alpha > 0) {  // new ILI, given the swabs
        real odds = gamma_rng(cells[c, 3], 1) / fmax(gamma_rng(cells[c, 2], 1), 1e-30);
        predicted[cell_week[c], cell_age[c]] = (F + count_rng((F + 1) * odds, F + 1))
                                               * positive[c] / tested[c];
      } else {  // new swabs, beside the other ILI that was seen
        real all_ili = F + ili[c] * (tested[c] - positive[c] + 0.5) / (tested[c] + 1);
        int found = binomial_rng(tested[c], F / fmax(all_ili, 1));
        predicted[cell_week[c], cell_age[c]] = all_ili * found / tested[c];
      }
      log_lik[cell_observation[c]] += cell_log_lik[c];
    }
    if (detail > 1) expected = means;
  }
}
