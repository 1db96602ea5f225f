// Reporting, by the ILI table's ages.
int<lower=1> n_ages;
matrix<lower=0, upper=1>[n_ages, n_mixing] gather;  // 1 where an age holds a mixing group
matrix<lower=0>[n_ages, sum(weeks)] coverage;  // share of the population
int<lower=1> n_reported;  // 1, or n_ages
matrix[2, sum(weeks)] from_knot;  // the share of the way to the first week, and to the last
row_vector[sum(weeks)] festive;  // the share of each week that lies at the year's end

// The walks of other illness and of the ages' shift, and what each step adds to each week.
array[n_groups] int<lower=0> other_pieces;
array[n_groups] int<lower=0> age_pieces;
matrix[max(other_pieces), sum(weeks)] other_ramps;
matrix[max(age_pieces), sum(weeks)] age_ramps;

// Places count through a matrix's rows first. LOO leaves out whole weeks, and single surveys.
int<lower=1> n_observations;
int<lower=1> n_cells;
array[n_cells] int<lower=0> ili;
array[n_cells] int<lower=1> cell_place;  // by age and week
array[n_cells] int<lower=1> cell_observation;

// A set is some of the causes of ILI at some ages. A split counts the swabs that were `found` in
// one set, `among` those known to be in it or in another.
int<lower=1> n_sets;
matrix<lower=0>[n_sets, (n_viruses + 1) * n_ages] sets;
int<lower=1> n_splits;
array[n_splits] int<lower=0> found;
array[n_splits] int<lower=1> among;
array[3, n_splits] int<lower=1> split_place;  // by set and week: the two sets, and all causes
array[n_splits] int<lower=1> split_observation;

// A survey sees a weighted sum of the infections so far in its band, at the ends of four weeks.
int<lower=0> n_sera;
int<lower=0> n_bands;
int<lower=1> n_seropositive;
array[n_sera] int<lower=1> sera_tested;
array[n_sera] int<lower=0> sera_positive;
matrix[n_bands, n_mixing] sera_gather;
array[n_sera, 4] int<lower=1> sera_place;  // by band, and by each epidemic's readings
array[n_sera, 4] real sera_weight;
array[n_sera] int<lower=1> seropositive_of;
vector[n_sera] unpaired;  // 0 where rises between two dates are counted
