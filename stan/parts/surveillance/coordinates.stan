// From the sampled values to the parameters, with their log prior density. `x` holds the logs of
// the declared parameters, and then standard normals: the groups' effects and the walks' steps.
{
  vector[n_spreads] logs = eased(spread_raw, spread_scales, spread_powers);
  spread = values(logs, spread_prior);
  lprior = log_priors(spread, logs, spread_prior) + log_slope_eased(spread_raw);
}
{
  vector[n_raw + 7] inputs = append_row(append_row(epidemic_raw, head(spread, 6)), 1);
  vector[ends[20] + 1] white = whitened(inputs, layout, numbers);
  vector[ends[20]] x = bent(white[:ends[20]], head(spread, 6), least_sds, kinds, bend_along,
                            bend_from, bends);
  vector[n_knees] beyond = knee_along * head(x, n_declared) - knees;
  vector[n_declared] logs = head(x, n_declared) - knee_moves * short_of(beyond);
  vector[n_declared] declared;
  vector[7] sds = append_row(head(spread, 6), 1);
  vector[n_epidemics] Re_effects = spread[1] * part(x, ends, 14);
  vector[n_epidemics] seeds_effects = spread[2] * part(x, ends, 15);
  vector[n_groups] odds = exp(spread[3] * part(x, ends, 16));
  real largest = 1;
  if (relative) {  // the counts see each pool times `reported`, whichever pool is the largest
    largest = max(nears(part(logs, ends, 5), declared_prior[(ends[5] + 1):ends[6]]));
    for (i in (ends[2] + 1):ends[3]) logs[i] -= log(largest);
    for (i in (ends[3] + 1):ends[4]) logs[i] += log(largest);
  }
  if (is_free(declared_prior[most_reported])) {  // as that age nears 1, the others wait for it
    real held = log(near(logs[most_reported], declared_prior[most_reported])) - logs[most_reported];
    for (i in (ends[2] + 1):ends[3]) logs[i] -= held;
    for (i in (ends[3] + 1):ends[4]) if (i != most_reported) logs[i] += held;
  }
  declared = nears(logs, declared_prior);
  Re = part(declared, ends, 1);
  seeds = part(declared, ends, 2);
  reported = part(declared, ends, 3);
  age_profile = part(declared, ends, 4);
  susceptible = part(declared, ends, 5);
  trend = part(declared, ends, 6);
  effect = part(declared, ends, 7);
  import_rate = declared[ends[9]];
  other_level = part(declared, ends, 9);
  year_end = part(declared, ends, 10);
  ili_per_case = declared[ends[11] + 1];
  swab_enrichment = declared[ends[12]];
  seropositive = part(declared, ends, 12);
  seroconversion = declared[ends[14]];
  other_steps = spread[5] * part(x, ends, 18);
  age_steps = spread[6] * part(x, ends, 19);

  for (g in 1:n_groups) for (i in 1:n_ages) {
    real share = reported[min(i, n_reported)];
    group_reported[g, i] = odds[g] * share / (1 + (odds[g] - 1) * share);
  }
  for (e in 1:n_epidemics) {
    own_Re[e] = Re[virus_of[e]] * exp(Re_effects[e]);
    own_seeds[e] = seeds[virus_of[e]] * exp(seeds_effects[e])
                   * (sum(people[group_of[e]]) / mean_people);
  }
  drift = rep_vector(0, sum(pieces));
  for (e in 1:(n_sensed > 0 ? n_epidemics : 0)) {
    #include parts/surveillance/rates.stan
    #include parts/surveillance/drifting.stan
  }
  lprior += white[ends[20] + 1] + log_slope_beyond(beyond)
            + log_priors_near(declared, logs, declared_prior)
            - 0.5 * dot_self(x[(ends[14] + 1):ends[17]]);
  if (ends[20] > ends[18]) lprior -= 0.5 * dot_self(x[(ends[18] + 1):ends[20]]);
}
