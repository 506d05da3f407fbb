#include "aims.h"

#include <math.h>
#include <stdlib.h>

/* The manual's recommendations. */
static const double USUAL_UBVEC = 1.05, USUAL_ITR = 1000;
/* A cut edge costs itr over this many units of vsize. */
static const double ITR_A_MOVE = 100;
/* Cutting all edges of a mean vertex costs at least so many moves of it. ParMETIS hardly heeds itr, so callers
 * pass values at which the cut would wear down over many calls. A higher floor moves more. */
static const double LEAST_PRICE = 120;
/* Where tasks have no sizes, dlb-mpi prices a step of a link at this many moves. */
static const double UNSIZED_LINK = 0.1;
/* Ranks that compute a figure each for itself differ by less than this share. */
static const double ROUNDING = 0.01;

/* Which of the balanced weights stands for one of the caller's. Neighbours go together, as classes of time step should. */
static int fold_of(const Request *request, const Aims *aims, int weight) { return weight * aims->weights / request->weights; }

/* Collective. Leaves the greatest of any rank's `values`, and warns if they differ by more than rounding. */
static void take_greatest(const Call *call, double *values, size_t count) {
    double *both = NEW(call, double, 2 * count), most_apart = 0;
    for (size_t at = 0; at < count; at++) both[at] = values[at], both[count + at] = -values[at];
    MPI_Allreduce(MPI_IN_PLACE, both, (int)(2 * count), MPI_DOUBLE, MPI_MAX, call->comm);
    for (size_t at = 0; at < count; at++) values[at] = both[at], most_apart = fmax(most_apart, (both[at] + both[count + at]) / both[at]);
    if (most_apart > ROUNDING) warn_user(call, "itr, ubvec or tpwgts differs between ranks; the greatest of each figure counts");
    free(both);
}

/* Returns itr, ubvec and tpwgts, end to end. */
static double *agreed_reals(const Call *call, const Arguments *given, const Request *request) {
    const size_t weights = request->weights, shares = request->parts * weights;
    double *all = NEW(call, double, 1 + weights + shares);
    all[0] = given->goal == ADAPT ? *given->itr : USUAL_ITR;
    for (size_t at = 0; at < weights; at++) all[1 + at] = given->ubvec ? given->ubvec[at] : USUAL_UBVEC;
    for (size_t at = 0; at < shares; at++)
        all[1 + weights + at] = given->tpwgts ? given->tpwgts[at / weights * request->ncon + at % weights] : 1.0 / request->parts;
    take_greatest(call, all, 1 + weights + shares);
    return all;
}

/* Of every `stride`-th of so many values, which are all 1 if there are none. */
static double sum(const idx_t *values, size_t count, size_t stride) {
    double total = values ? 0 : (double)count;
    for (size_t at = 0; values && at < count; at++) total += (double)values[at * stride];
    return total;
}

/* Collective. Weights that are added up count alike, whatever their totals. */
static void fold_weights(const Call *call, const Request *request, Aims *aims) {
    for (int weight = 0; weight < request->weights; weight++)
        aims->scales[weight] = sum(request->vwgt ? request->vwgt + weight : NULL, request->graph.count, request->ncon);
    MPI_Allreduce(MPI_IN_PLACE, aims->scales, request->weights, MPI_DOUBLE, MPI_SUM, call->comm);
    for (int weight = 0; weight < request->weights; weight++) aims->scales[weight] = aims->scales[weight] > 0 ? 1 / aims->scales[weight] : 0;
    warn_user(call, "ncon is %d, and only %d weights can be balanced; neighbouring ones are balanced as their sum", request->weights, aims->weights);
}

/* Collective. */
static void price_edges(const Call *call, const Arguments *given, const Request *request, double itr, Aims *aims) {
    const Rows *graph = &request->graph;
    enum { SIZES, EDGE_WEIGHTS, EDGES, HAS_UNITS, SUMS };
    double sums[SUMS] = {sum(given->vsize, graph->count, 1), sum(request->adjwgt, graph->entries, 1), (double)graph->entries,
                         given->goal == ADAPT && (given->vsize || request->adjwgt)};
    MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPI_DOUBLE, MPI_SUM, call->comm);
    aims->has_sizes = sums[HAS_UNITS] > 0 && sums[SIZES] > 0 && sums[EDGE_WEIGHTS] > 0;
    if (aims->has_sizes)
        aims->horizon = fmax(itr / ITR_A_MOVE, LEAST_PRICE * sums[SIZES] / sums[EDGE_WEIGHTS]);
    else
        aims->horizon = fmax(itr / ITR_A_MOVE, LEAST_PRICE * (double)graph->total / fmax(sums[EDGES], 1)) / UNSIZED_LINK;
}

Aims agree_on_aims(const Call *call, const Arguments *given, const Request *request) {
    const int weights = request->weights;
    Aims aims = {.weights = weights < DLB_MAX_WEIGHTS ? weights : DLB_MAX_WEIGHTS, .scales = NEW(call, double, weights), .horizon = INFINITY};
    for (int weight = 0; weight < weights; weight++) aims.scales[weight] = 1;
    if (aims.weights < weights) fold_weights(call, request, &aims);

    double *reals = agreed_reals(call, given, request);
    const double *ubvec = reals + 1, *tpwgts = ubvec + weights;
    int members[DLB_MAX_WEIGHTS] = {0};
    for (int weight = 0; weight < weights; weight++) {
        const int fold = fold_of(request, &aims, weight);
        aims.tolerances[fold] = members[fold]++ ? fmin(aims.tolerances[fold], ubvec[weight] - 1) : ubvec[weight] - 1;
    }
    aims.shares = NEW(call, double, (size_t)request->parts * aims.weights);
    for (size_t part = 0; part < (size_t)request->parts; part++) {
        double *row = aims.shares + part * aims.weights;
        for (int fold = 0; fold < aims.weights; fold++) row[fold] = 0;
        for (int weight = 0; weight < weights; weight++) {
            const int fold = fold_of(request, &aims, weight);
            row[fold] += tpwgts[part * weights + weight] / members[fold];
        }
    }
    if (given->goal != FRESH) price_edges(call, given, request, reals[0], &aims);
    free(reals);
    return aims;
}

double *balanced_weights(const Call *call, const Request *request, const Aims *aims) {
    const size_t count = request->graph.count;
    double *rows = NEW(call, double, count * aims->weights);
    for (size_t at = 0; at < count * aims->weights; at++) rows[at] = 0;
    for (int weight = 0; weight < request->weights; weight++) {
        double *column = rows + fold_of(request, aims, weight);
        for (size_t vertex = 0; vertex < count; vertex++)
            column[vertex * aims->weights] += aims->scales[weight] * (request->vwgt ? (double)request->vwgt[vertex * request->ncon + weight] : 1);
    }
    return rows;
}

void free_aims(Aims *aims) { free(aims->shares), free(aims->scales); }
