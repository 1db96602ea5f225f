// The C++ of outbreak.stan.
#include "convolution.hpp"
#include "printing.hpp"

namespace outbreak_model_namespace {
using flustan::convolved;
}
