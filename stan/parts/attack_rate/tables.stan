// The five tables. Group 1 is all ages together; the age groups follow it.
// Counts are of a yes in each row, and then of a no: see `outcomes`.
int<lower=0> n_pairs;
array[n_pairs] int<lower=1> pairs_group;
vector[2 * n_pairs] seroconverted;

int<lower=0> n_surveys;
array[n_surveys] int<lower=1> surveys_group;
vector[2 * n_surveys] positive_before;
vector[2 * n_surveys] positive_after;
int<lower=1> n_high_before;
array[n_analyses, n_surveys + 1] int<lower=1> high_before_at;  // last column spare

array[4] int<lower=0> cohort;
int<lower=0, upper=1> cohort_is_new;  // its people are not those of the pairs

// A report's expected ILI is its exposure times its group's consultations a head.
int<lower=0> n_cells;
array[n_cells] int<lower=1> cell_group;
vector[n_cells] cell_exposure;
vector[n_cells] cell_reports;
vector[n_cells] cell_ili;
int<lower=0> n_levels;
vector[n_levels] level;
vector[n_levels] level_repeats;
array[n_analyses, 2] int cells_of;  // first and last
array[n_analyses, 2] int levels_of;
int<lower=0> n_reports;  // one by one, for log_lik alone
array[n_reports] int<lower=1> report_cell;
array[n_reports] int<lower=0> report_ili;

int<lower=1> n_weeks;
vector[2 * n_weeks] swabs;
array[n_ages + 1] vector[n_weeks] consulting;  // a head, by group, as the reports give it
array[n_ages + 1] vector[n_weeks] consulting_variance;
array[n_analyses, 2] int groups_of;  // first and last in the doctors' reports
