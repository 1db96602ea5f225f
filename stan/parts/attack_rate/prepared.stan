// What follows from the data alone.
int GP = 3; int LAB = 4; int JOINT = 5;
int SEPARATE = 1; int HIERARCHICAL = 2;
int PAIRS = 1; int SURVEYS = 2; int QUESTIONNAIRE = 3; int REPORTS = 4; int SWABS = 5;

vector[cohort[3] - cohort[4] + 1] constants = cohort_constants(cohort);
vector[cohort[1] - cohort[2] + 1] ways;
vector[4] cohort_cells = [cohort[4], cohort[2] - cohort[4], cohort[3] - cohort[4],
                          cohort[1] - cohort[2] - cohort[3] + cohort[4]]';

// Where each analysis finds its raw values: how many come up to and including its own.
array[n_analyses] int p_at;
array[n_analyses] int p1_at;
array[n_analyses] int background_at;
array[n_analyses] int p_age_free;
array[n_analyses] int pooling_at;
array[n_analyses] int swabs_at;
for (k in 1:n_analyses) {
  p_at[k] = count_free(p_prior[1:k]);
  p1_at[k] = count_free(p1_prior[1:k]);
  background_at[k] = count_free(background_prior[1:k]);
  p_age_free[k] = count_free(segment(p_age_prior, (k - 1) * n_ages + 1, n_ages));
  pooling_at[k] = (k > 1 ? pooling_at[k - 1] : 0) + (ages[k] == HIERARCHICAL);
  swabs_at[k] = sum(uses[1:k, SWABS]);
}
for (i in 1:rows(ways)) ways[i] = lchoose(cohort[1] + 1, cohort[2] + i);
