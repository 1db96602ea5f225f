// What epidemic e's equations take.
int g = group_of[e];
vector[n_mixing] share = susceptible[susceptible_of[e]] / (relative ? max(susceptible) : 1);
vector[n_mixing] open = share .* people[g];
// Re is the spectral radius of q profile_i share_i C_ij / recovery_rate.
real radius = profile_is_free || max(susceptible_of[e]) > min(susceptible_of[e])
  ? spectral_radius(diag_pre_multiply(age_profile .* share, term_contacts[g]))
  : given_radius[g] * share[1];
real q = own_Re[e] * recovery_rate / radius;
array[n_mixing] vector[5] start = seeded(own_seeds[e], people[g]);
array[n_mixing] vector[6] rates = rates_by_age(q, age_profile, by_immunity, open, latent_rate,
                                               recovery_rate, h1);
vector[pieces[e]] own_drift = part(drift, knots_before, e);
vector[forced_days[g]] multipliers = multipliers_of(own_drift, drift_days, effect, windows[g],
                                                    forced_days[g]);
vector[forced_days[g]] imports = rep_vector(import_rate / dot_product(age_profile, open),
                                            forced_days[g]);
int steps = stable_steps(steps_per_day, stiffness_of(
  own_Re[e], q * max(share) * (by_immunity ? 1 : max(age_profile)) * most_contacts[g],
  highest_multiplier(own_drift, effect), own_seeds[e] / sum(open), import_rate / sum(open),
  calm_Re, latent_rate, recovery_rate, h1));
