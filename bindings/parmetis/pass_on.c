/* The calls for orderings, which dlb-mpi leaves to another library that has them. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>

#include "../loader/mpi_library.h"
#include "call.h"
#include "calls.h"

/* See the same name in front.c. */
const char dlb_is_stand_in = 1;

static const void *library_of(const void *symbol) {
    Dl_info place;
    return symbol && dladdr(symbol, &place) ? place.dli_fbase : NULL;
}

static void *if_foreign(void *handle, const void *name) {
    void *function = dlsym(handle, name);
    return library_of(function) != library_of(dlsym(handle, "dlb_is_stand_in")) ? function : NULL;
}

/* Collective where there is no such library. */
static int refuse(const char *name, const MPI_Comm *comm) {
    Call call;
    if (begin(&call, name, comm)) {
        require(&call, false, "dlb-mpi does not compute orderings, and no other library that is loaded has this call; link or preload one that does");
        agree(&call);
    }
    return METIS_ERROR;
}

/* ISO C has no cast from dlsym's result to a function. */
#define PASS_ON(function, ...) \
    __typeof__(function) *next; \
    void *found = search_loaded(if_foreign, #function); \
    memcpy(&next, &found, sizeof next); \
    return found ? next(__VA_ARGS__, comm) : refuse(#function, comm)

int ParMETIS_V3_NodeND(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *numflag, idx_t *options, idx_t *order,
                       idx_t *sizes, MPI_Comm *comm) {
    PASS_ON(ParMETIS_V3_NodeND, vtxdist, xadj, adjncy, numflag, options, order, sizes);
}

int ParMETIS_SerialNodeND(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *numflag, idx_t *options, idx_t *order,
                          idx_t *sizes, MPI_Comm *comm) {
    PASS_ON(ParMETIS_SerialNodeND, vtxdist, xadj, adjncy, numflag, options, order, sizes);
}

int ParMETIS_V32_NodeND(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *numflag, idx_t *mtype,
                        idx_t *rtype, idx_t *p_nseps, idx_t *s_nseps, real_t *ubfrac, idx_t *seed, idx_t *dbglvl,
                        idx_t *order, idx_t *sizes, MPI_Comm *comm) {
    PASS_ON(ParMETIS_V32_NodeND, vtxdist, xadj, adjncy, vwgt, numflag, mtype, rtype, p_nseps, s_nseps, ubfrac, seed,
            dbglvl, order, sizes);
}

EACH_ORDERING(FOR_FORTRAN)
