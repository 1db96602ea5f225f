// What to generate, beyond the likelihood of the sera.
// The same sera, read only as above or below the threshold.
int<lower=2, upper=L> threshold;  // the lowest level that is seropositive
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
