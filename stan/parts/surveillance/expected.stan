// What each observation is expected to be.
real ili_size = 1 / (1 / spread[7] + 1e-8);  // past 1e8, rounding would take over
real swab_size = 1 / (1 / spread[8] + 1e-8);
matrix[n_ages, n_weeks] consulting = log(year_end) * festive;
// The ILI due to each virus and then to other illness, each by age.
matrix[n_influenza + n_ages, n_weeks] causes = rep_matrix(0, n_influenza + n_ages, n_weeks);
matrix[n_bands, readings_before[n_epidemics + 1]] infected;
vector[n_ages * n_weeks] all_ili;
vector[n_splits] this_side;
vector[n_splits] that_side;
vector[n_sera] sera_share;

for (g in 1:n_groups) if (age_pieces[g] > 0) {
  int K = age_pieces[g];
  consulting[:, first[g]:last[g]] += less_the_mean * to_matrix(
    segment(age_steps, n_ages * sum(head(age_pieces, g - 1)) + 1, n_ages * K), n_ages, K)
    * age_ramps[:K, first[g]:last[g]];
}
consulting = coverage .* exp(consulting);
for (e in 1:n_epidemics) {
  #include parts/surveillance/rates.stan
  #include parts/surveillance/forced.stan
  matrix[n_mixing, n_readings[g]] so_far = to_matrix(solve(
    readings_of(counting(n_readings[g], lead_days[g] % 7, 7), n_mixing, {1}, {1}), start, rates,
    contacts[g], schedule[g], multipliers, imports, solver, steps, 1), n_mixing, n_readings[g]);
  causes[((virus_of[e] - 1) * n_ages + 1):(virus_of[e] * n_ages), first[g]:last[g]] = expected_ili(
    so_far[:, (n_readings[g] - weeks[g]):], gather, consulting[:, first[g]:last[g]],
    group_reported[g], trend[1], trend[2], from_knot[:, first[g]:last[g]]);
  if (n_sera > 0)
    infected[:, (readings_before[e] + 1):readings_before[e + 1]] = sera_gather * so_far;
}
for (g in 1:n_groups) {
  row_vector[weeks[g]] walk
    = segment(other_steps, sum(head(other_pieces, g - 1)) + 1, other_pieces[g])'
      * other_ramps[:other_pieces[g], first[g]:last[g]];
  causes[(n_influenza + 1):, first[g]:last[g]] = consulting[:, first[g]:last[g]] .* (
    (segment(other_level, (g - 1) * n_ages + 1, n_ages) .* (gather * people[g])) * exp(walk));
}
{
  matrix[n_ages, n_weeks] influenza = of_all_viruses * causes[:n_influenza];
  matrix[n_ages, n_weeks] other = with_influenza(causes[(n_influenza + 1):], influenza,
                                                 ili_per_case - 1);
  // Swabs are a sample of the ILI, but for the enrichment.
  vector[n_sets * n_weeks] in_sets = to_vector(
    sets * append_row(causes[:n_influenza], other * inv(swab_enrichment)));
  vector[n_splits] scale = swab_size * inv(above_zero(in_sets[split_place[3]]));
  this_side = above_zero(in_sets[split_place[1]]) .* scale;
  that_side = above_zero(in_sets[split_place[2]]) .* scale;
  all_ili = to_vector(influenza + other);
  causes[(n_influenza + 1):] = other;
}
if (n_sera > 0) {
  vector[num_elements(infected)] flat = to_vector(infected);
  vector[n_sera] share = unpaired .* seropositive[seropositive_of];
  for (k in 1:4) share += seroconversion * (flat[sera_place[:, k]] .* to_vector(sera_weight[:, k]));
  sera_share = above_zero(1 - 1e-9 - log1p_exp(200 * (1 - share)) / 200);  // short of 1
}
