// The groups' weeks, which follow one another.
int<lower=1> n_groups;
int<lower=0, upper=1> pooled;
array[n_groups] int<lower=1> weeks;
array[n_groups] int<lower=1> lead_days;  // from seeding to the first week
int<lower=1> n_days;
array[n_groups, n_days] int<lower=1, upper=2> schedule;  // term, or holiday

// Reporting, by the ILI table's ages.
int<lower=1> n_ages;
matrix<lower=0, upper=1>[n_ages, n_mixing] gather;  // 1 where an age holds a mixing group
matrix<lower=0>[n_ages, sum(weeks)] coverage;  // share of the population
int<lower=1> n_reported;  // 1, or n_ages
matrix[2, sum(weeks)] from_knot;  // the share of the way to the first week, and to the last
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
