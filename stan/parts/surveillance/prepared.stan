// What follows from the data alone.
real latent_rate = 2 / latent_days;
real recovery_rate = 2 / infectious_days;
real h1 = infectivity_ratio / (1 + infectivity_ratio);
int n_weeks = sum(weeks);
int changing = max(pieces) > 0 || n_effects > 0;
int profile_is_free = count_free(declared_prior[(ends[4] + 1):ends[5]]) > 0;
vector[n_mixing] given_profile = to_vector(declared_prior[(ends[4] + 1):ends[5], 4]);
real mean_people = 0;

array[n_groups] int first = rep_array(1, n_groups);  // among all the weeks
array[n_groups] int last;
array[n_groups] int n_readings;  // one a week, from the seeding
array[n_groups, 2, n_mixing, n_mixing] real contacts;  // C_ij / N_j
vector[n_groups] most_contacts;
vector[n_groups] given_radius = rep_vector(1, n_groups);
array[n_epidemics + 1] int knots_before = rep_array(0, n_epidemics + 1);
array[n_epidemics + 1] int readings_before = rep_array(0, n_epidemics + 1);
for (g in 1:n_groups) {
  if (g > 1) first[g] = last[g - 1] + 1;
  last[g] = first[g] + weeks[g] - 1;
  n_readings[g] = lead_days[g] %/% 7 + weeks[g] + 1;
  contacts[g] = {to_array_2d(diag_post_multiply(term_contacts[g], inv(people[g]))),
                 to_array_2d(diag_post_multiply(holiday_contacts[g], inv(people[g])))};
  most_contacts[g] = max(append_row(term_contacts[g], holiday_contacts[g])
                         * rep_vector(1, n_mixing));
  if (!profile_is_free)
    given_radius[g] = spectral_radius(diag_pre_multiply(given_profile, term_contacts[g]));
  mean_people += sum(people[g]) / n_groups;
}
for (e in 1:n_epidemics) {
  knots_before[e + 1] = knots_before[e] + pieces[e];
  readings_before[e + 1] = readings_before[e] + n_readings[group_of[e]];
}
int n_influenza = n_viruses * n_ages;
matrix[n_ages, n_ages] less_the_mean = add_diag(rep_matrix(-1.0 / n_ages, n_ages, n_ages), 1);
matrix[n_ages, n_influenza] of_all_viruses;
for (k in 1:n_viruses)
  of_all_viruses[:, ((k - 1) * n_ages + 1):(k * n_ages)] = diag_matrix(rep_vector(1, n_ages));
vector[sum(pieces)] last_gains;
for (k in 1:sum(pieces)) last_gains[k] = gains[3 * k];
