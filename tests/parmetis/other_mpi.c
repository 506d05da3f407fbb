/* All that is asked of an MPI of neither family before it is refused. */
#include <stdio.h>

int PMPI_Get_library_version(char *version, int *length) {
    *length = sprintf(version, "Other\tMPI  1.0, made for a test");
    return 0;
}
