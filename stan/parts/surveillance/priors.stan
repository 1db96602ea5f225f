// Each parameter's prior, or its fixed value: see functions/priors.stan.
array[8, 5] real spread_prior;
int<lower=1> n_declared;
array[n_declared, 5] real declared_prior;  // in the order of coordinates.stan
real<lower=0> calm_Re;  // see `stiffness_of`

// For the coordinates alone.
array[20] int<lower=0> ends;  // of each parameter's part of the whitened values, after a 0
int<lower=1, upper=n_declared> most_reported;
int<lower=0> n_raw;
int<lower=2> n_layout;
int<lower=0> n_numbers;
array[n_layout] int layout;
array[n_numbers] real numbers;
// For `following`: the signal that the likeness expects at each knot is linear in these values.
int<lower=0> n_sensed;  // 0 unless transmission drifts
array[n_epidemics, n_sensed] int<lower=1> sensed;
array[n_epidemics] matrix[max(pieces), n_sensed] signal_slopes;
vector[sum(pieces)] signal_at_0;
array[3 * sum(pieces)] real gains;
array[n_epidemics] vector[n_mixing] sway;  // each age's part in Rt
array[n_epidemics] row_vector[n_ages] seen_mix;  // the covered people's infections
int<lower=1> n_bends;  // see `bent`
matrix[n_bends, ends[20]] bend_along;
vector[n_bends] bend_from;
matrix[ends[20], n_bends] bends;
vector<lower=0>[6] least_sds;
array[ends[20]] int<lower=1, upper=7> kinds;  // which sd is each value's; 7 for none
int<lower=1> n_knees;  // see `short_of`
matrix[n_knees, n_declared] knee_along;
vector[n_knees] knees;
matrix[n_declared, n_knees] knee_moves;  // each adds 1 to its own log, and 0 to any before it
int<lower=0> n_spreads;  // that are free: see `eased`
vector[n_spreads] spread_scales;
vector[n_spreads] spread_powers;
