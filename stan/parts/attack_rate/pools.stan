// How ages and weeks are pooled: see functions/pooling.stan. A spare place keeps an array from
// being empty, which Stan's slices do not allow.
array[n_analyses] vector[n_ages] age_weight;
array[n_analyses] matrix[n_ages, n_ages] age_basis;  // contrasts to effects; last column spare
array[n_analyses] vector[n_ages] age_information;
array[n_analyses] vector[n_ages] age_pull;

// Ages whose high_before are pooled, and their places. The first holds the prior of their mean.
array[n_analyses] int<lower=0> n_baselines;
array[n_analyses, n_ages] int<lower=1> baselines_at;
array[n_analyses] vector[n_ages] baseline_weight;
array[n_analyses] matrix[n_ages, n_ages] baseline_basis;
array[n_analyses] vector[n_ages] baseline_information;
array[n_analyses] vector[n_ages] baseline_pull;
array[5] real baseline_sd_prior;

vector[n_weeks] week_weight;  // share of all consultations
matrix[n_weeks, n_weeks] week_basis;  // steps of a random walk, rotated; last column spare
vector[n_weeks] week_information;
vector[n_weeks] week_pull;
real<lower=0, upper=1> swabs_sway;  // chooses the coordinates of background
