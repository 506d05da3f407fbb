/* parmetis.h, and then a metis.h of the same widths. */
#define DLB_PARMETIS_WITH_METIS 0
#include <parmetis.h>

int is_ok(int status) { return status == METIS_OK; }

#include <metis.h>

int send(idx_t *indices, real_t *reals) {
    rstatus_et status = METIS_ERROR;
    return MPI_Bcast(indices, 1, IDX_T, 0, MPI_COMM_WORLD) || MPI_Bcast(reals, 1, REAL_T, 0, MPI_COMM_WORLD) ? status : METIS_OK;
}
