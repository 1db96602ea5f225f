// outbreak.stan has no function in C++. It only writes its draws faster.
#include "printing.hpp"
