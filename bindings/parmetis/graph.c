/* The calls that partition a graph. */
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#include "aims.h"
#include "outcome.h"

/* Of an even share. It stands for a share of 0 in a part that has some of another weight. */
static const double NEXT_TO_NOTHING = 1e-6;

/* Each of `values` less `base`, or 1 if there are none. */
static int64_t *integers(const Call *call, const idx_t *values, size_t count, idx_t base) {
    int64_t *wide = NEW(call, int64_t, count);
    for (size_t at = 0; at < count; at++) wide[at] = values ? values[at] - base : 1;
    return wide;
}

static double *reals(const Call *call, const idx_t *values, size_t count) {
    double *wide = NEW(call, double, count);
    for (size_t at = 0; at < count; at++) wide[at] = values ? (double)values[at] : 1;
    return wide;
}

static void set_links(const Call *call, const Request *request, const Aims *aims, dlb_tasks *tasks) {
    const Rows *graph = &request->graph;
    int64_t *offsets = integers(call, graph->starts, (size_t)graph->count + 1, graph->base);
    int64_t *neighbours = integers(call, graph->items, graph->entries, 0);
    double *bytes = request->adjwgt || aims->has_sizes ? reals(call, request->adjwgt, graph->entries) : NULL;
    dlb_tasks_set_links(tasks, graph->count, offsets, neighbours, bytes);
    free(offsets), free(neighbours), free(bytes);
}

static dlb_tasks *describe(const Call *call, const Arguments *given, const Request *request, const Aims *aims) {
    const Rows *graph = &request->graph;
    const idx_t count = graph->count;
    dlb_tasks *tasks = dlb_tasks_create(count);
    if (count == 0) return tasks;
    set_links(call, request, aims, tasks);

    int64_t *ids = NEW(call, int64_t, count);
    for (idx_t vertex = 0; vertex < count; vertex++) ids[vertex] = graph->first + vertex;
    dlb_tasks_set_ids(tasks, count, ids);
    free(ids);
    double *weights = balanced_weights(call, request, aims);
    dlb_tasks_set_several_weights(tasks, count, aims->weights, weights);
    free(weights);
    if (aims->has_sizes) {
        int64_t *sizes = integers(call, given->vsize, count, 0);
        dlb_tasks_set_bytes(tasks, count, sizes);
        free(sizes);
    }
    if (request->reads_part) {
        int *parts = NEW(call, int, count);
        for (idx_t vertex = 0; vertex < count; vertex++) {
            const idx_t part = given->part[vertex];
            parts[vertex] = part >= graph->base && part - graph->base < request->parts ? (int)(part - graph->base) : -1;
        }
        dlb_tasks_set_parts(tasks, count, parts);
        free(parts);
    }
    return tasks;
}

static bool has_share(const Aims *aims, size_t part) {
    for (int weight = 0; weight < aims->weights; weight++) {
        if (aims->shares[part * aims->weights + weight] > 0) return true;
    }
    return false;
}

/* Whether there is a vertex for each part that has a share. */
static bool can_fill_all(const Request *request, const Aims *aims) {
    idx_t wanted = 0;
    for (int part = 0; part < request->parts; part++) wanted += has_share(aims, part);
    return wanted <= request->graph.total;
}

static int set_shares(const Call *call, const Request *request, const Aims *aims, dlb_balancer *balancer) {
    const size_t parts = request->parts, weights = aims->weights;
    double *speeds = NEW(call, double, parts * weights);
    bool are_even = true;
    for (size_t at = 0; at < parts * weights; at++) {
        speeds[at] = aims->shares[at] == 0 && has_share(aims, at / weights) ? NEXT_TO_NOTHING : aims->shares[at] * parts;
        are_even &= speeds[at] == speeds[at % weights];
    }
    const int status = are_even ? DLB_OK : dlb_set_several_speeds(balancer, parts, aims->weights, speeds);
    free(speeds);
    return status;
}

/* Writes a space and `value`, with no decimal point, since the caller's locale may print that as a comma. */
static int print_real(char *text, double value) { return sprintf(text, " %.0fe-12", value * 1e12); }

static int configure(const Call *call, const Request *request, const Aims *aims, dlb_balancer *balancer) {
    enum { LONGEST_REAL = 340 };
    char parts[24], seed[24], horizon[LONGEST_REAL] = "inf", tolerances[DLB_MAX_WEIGHTS * LONGEST_REAL];
    sprintf(parts, "%d", request->parts);
    sprintf(seed, "%llu", (unsigned long long)request->seed);
    if (aims->horizon < 1e100) print_real(horizon, aims->horizon);
    for (int weight = 0, length = 0; weight < aims->weights; weight++) length += print_real(tolerances + length, aims->tolerances[weight]);

    int status = dlb_set_option(balancer, "horizon", horizon);
    if (status == DLB_OK) status = dlb_set_option(balancer, "tolerance", tolerances);
    if (status == DLB_OK && request->seed != 0) status = dlb_set_option(balancer, "seed", seed);
    if (status == DLB_OK && request->parts != call->ranks) status = dlb_set_option(balancer, "parts", parts);
    if (status == DLB_OK && can_fill_all(request, aims)) status = dlb_set_option(balancer, "min_tasks_per_rank", "1");
    if (status == DLB_OK) status = apply_overrides(&request->overrides, balancer);
    return status == DLB_OK ? set_shares(call, request, aims, balancer) : status;
}

static const int *destinations(const dlb_plan *plan) {
    const int *parts;
    int64_t count;
    dlb_plan_destinations(plan, &count, &parts);
    return parts;
}

static void answer(const Call *call, const Arguments *given, const Request *request, const dlb_plan *plan) {
    const idx_t greatest = IDXTYPEWIDTH == 32 ? INT32_MAX : (idx_t)INT64_MAX;
    const int *parts = destinations(plan);
    const double cut = figure(plan, "final.cut");
    for (idx_t vertex = 0; vertex < request->graph.count; vertex++) given->part[vertex] = parts[vertex] + request->graph.base;
    *given->edgecut = cut < (double)greatest ? (idx_t)cut : greatest;
    if (request->is_verbose) print_figures(stdout, call, plan);
    tell_outcome(call, &request->overrides, plan);
}

static int check_and_plan(Call *call, const Arguments *given) {
    Request request;
    if (!read_request(call, given, &request)) return METIS_ERROR;
    Aims aims = agree_on_aims(call, given, &request);
    dlb_tasks *tasks = describe(call, given, &request, &aims);
    dlb_balancer *balancer = NULL;
    dlb_plan *plan = NULL;
    int status = dlb_create(call->comm, &balancer);
    if (status == DLB_OK) status = configure(call, &request, &aims, balancer);
    if (status == DLB_OK) status = dlb_plan_from_tasks(balancer, tasks, &plan);
    if (succeeded(call, status)) answer(call, given, &request, plan);
    dlb_plan_free(plan);
    dlb_tasks_free(tasks);
    dlb_free(balancer);
    free_aims(&aims);
    return status == DLB_OK ? METIS_OK : METIS_ERROR;
}

int partition(Call *call, const Arguments *given) {
    /* Some callers trap floating-point exceptions, which neither the checks nor the planner avoid. */
    fenv_t callers;
    feholdexcept(&callers);
    const int status = check_and_plan(call, given);
    fesetenv(&callers);
    return status;
}

#define COMMON_ARGUMENTS \
    .vtxdist = vtxdist, .xadj = xadj, .adjncy = adjncy, .vwgt = vwgt, .adjwgt = adjwgt, .wgtflag = wgtflag, .numflag = numflag, \
    .ncon = ncon, .nparts = nparts, .tpwgts = tpwgts, .ubvec = ubvec, .options = options, .edgecut = edgecut, .part = part

int ParMETIS_V3_PartKway(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *adjwgt, idx_t *wgtflag,
                         idx_t *numflag, idx_t *ncon, idx_t *nparts, real_t *tpwgts, real_t *ubvec, idx_t *options,
                         idx_t *edgecut, idx_t *part, MPI_Comm *comm) {
    Call call;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    return partition(&call, &(Arguments){.goal = FRESH, COMMON_ARGUMENTS});
}

int ParMETIS_V3_PartGeomKway(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *adjwgt, idx_t *wgtflag,
                             idx_t *numflag, idx_t *ndims, real_t *xyz, idx_t *ncon, idx_t *nparts, real_t *tpwgts,
                             real_t *ubvec, idx_t *options, idx_t *edgecut, idx_t *part, MPI_Comm *comm) {
    Call call;
    (void)xyz;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    if (GIVEN(&call, ndims)) require(&call, *ndims >= 1, "ndims is %lld; it must be at least 1", (long long)*ndims);
    return partition(&call, &(Arguments){.goal = FRESH, COMMON_ARGUMENTS});
}

int ParMETIS_V3_AdaptiveRepart(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *vsize, idx_t *adjwgt,
                               idx_t *wgtflag, idx_t *numflag, idx_t *ncon, idx_t *nparts, real_t *tpwgts,
                               real_t *ubvec, real_t *itr, idx_t *options, idx_t *edgecut, idx_t *part,
                               MPI_Comm *comm) {
    Call call;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    return partition(&call, &(Arguments){.goal = ADAPT, .vsize = vsize, .itr = itr, COMMON_ARGUMENTS});
}

int ParMETIS_V3_RefineKway(idx_t *vtxdist, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *adjwgt, idx_t *wgtflag,
                           idx_t *numflag, idx_t *ncon, idx_t *nparts, real_t *tpwgts, real_t *ubvec, idx_t *options,
                           idx_t *edgecut, idx_t *part, MPI_Comm *comm) {
    Call call;
    if (!begin(&call, __func__, comm)) return METIS_ERROR;
    return partition(&call, &(Arguments){.goal = REFINE, COMMON_ARGUMENTS});
}
