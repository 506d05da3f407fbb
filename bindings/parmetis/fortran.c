#include <parmetis.h>

#include "calls.h"

EACH_PARTITIONING(FOR_FORTRAN)
