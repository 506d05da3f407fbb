/* The call that partitions points. */
#include <fenv.h>
#include <stdlib.h>

#include "outcome.h"

/* Collective. False on every rank if any has a bad argument. */
static bool check(Call *call, const idx_t *vtxdist, const idx_t *ndims, const real_t *xyz, const idx_t *part) {
    if (GIVEN(call, vtxdist) && check_offsets(call, "vtxdist", vtxdist, call->ranks, vtxdist[0]) && GIVEN(call, ndims)) {
        require(call, 1 <= *ndims && *ndims <= 3, "ndims is %lld; it must be from 1 to 3", (long long)*ndims);
        must_match(call, "vtxdist", vtxdist, (call->ranks + 1) * sizeof *vtxdist);
        must_match(call, "ndims", ndims, sizeof *ndims);
        if (vtxdist[call->rank + 1] > vtxdist[call->rank] && GIVEN(call, xyz)) GIVEN(call, part);
    }
    return agree(call);
}

static int check_and_plan(Call *call, const idx_t *vtxdist, const idx_t *ndims, const real_t *xyz, idx_t *part) {
    Overrides overrides;
    read_overrides(call, &overrides);
    if (!check(call, vtxdist, ndims, xyz, part)) return METIS_ERROR;
    int64_t count = vtxdist[call->rank + 1] - vtxdist[call->rank];
    double *coordinates = NEW(call, double, count * *ndims);
    for (int64_t at = 0; at < count * *ndims; at++) coordinates[at] = xyz[at];
    dlb_tasks *tasks = dlb_tasks_create(count);
    dlb_tasks_set_positions(tasks, count, (int)*ndims, coordinates);
    free(coordinates);

    dlb_balancer *balancer = NULL;
    dlb_plan *plan = NULL;
    const int *parts;
    int status = dlb_create(call->comm, &balancer);
    if (status == DLB_OK) status = dlb_set_option(balancer, "horizon", "inf");
    if (status == DLB_OK) status = apply_overrides(&overrides, balancer);
    if (status == DLB_OK) status = dlb_plan_from_tasks(balancer, tasks, &plan);
    if (succeeded(call, status) && dlb_plan_destinations(plan, &count, &parts) == DLB_OK) {
        for (int64_t point = 0; point < count; point++) part[point] = parts[point];
        tell_outcome(call, &overrides, plan);
    }
    dlb_plan_free(plan);
    dlb_tasks_free(tasks);
    dlb_free(balancer);
    return status == DLB_OK ? METIS_OK : METIS_ERROR;
}

int ParMETIS_V3_PartGeom(idx_t *vtxdist, idx_t *ndims, real_t *xyz, idx_t *part, MPI_Comm *comm) {
    Call call;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    /* As in `partition`. */
    fenv_t callers;
    feholdexcept(&callers);
    const int status = check_and_plan(&call, vtxdist, ndims, xyz, part);
    fesetenv(&callers);
    return status;
}
