// Epidemic e's first state and its rates.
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
real hazard = import_rate / dot_product(age_profile, open);
real meeting = q * max(share) * (by_immunity ? 1 : max(age_profile)) * most_contacts[g];
