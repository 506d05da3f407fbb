#include "request.h"

#include <float.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

/* How far from 1 the shares of a weight may add up to, which allows for shares typed in two digits. */
static const double SHARES_SLACK = 0.02;

/* Far more than any program has, and few enough for sums over them to fit an int. */
enum { MOST_NCON = 1024 };

enum { HAS_WEIGHTS, SEED };

static void check_amounts(Call *call, const char *name, const idx_t *values, size_t count) {
    if (!require(call, values || count == 0, "%s is null, but wgtflag says that it is given", name)) return;
    for (size_t at = 0; at < count; at++) {
        if (values[at] < 0) require(call, false, "%s[%zu] is %lld; it must not be negative", name, at, (long long)values[at]);
    }
}

static void check_range(Call *call, const char *name, const idx_t *values, idx_t count, idx_t base, idx_t length) {
    for (idx_t at = 0; at < count; at++) {
        if (values[at] < base || values[at] - base >= length)
            require(call, false, "%s[%lld] is %lld; it must be from %d to %lld", name, (long long)at, (long long)values[at], (int)base,
                    (long long)length + base - 1);
    }
}

static void read_graph(Call *call, const Arguments *given, Request *request) {
    static const char *const names[] = {"vtxdist", "xadj", "adjncy"};
    const idx_t *wgtflag = given->wgtflag, *ncon = given->ncon;
    Rows *graph = &request->graph;
    if (!read_rows(call, graph, names, given->vtxdist, given->xadj, given->adjncy, given->numflag) || !GIVEN(call, wgtflag) ||
        !GIVEN(call, ncon) || !require(call, 0 <= *wgtflag && *wgtflag <= 3, "wgtflag is %lld; it must be from 0 to 3", (long long)*wgtflag))
        return;
    const bool has_vwgt = *wgtflag & 2, has_adjwgt = *wgtflag & 1;
    /* Some callers count no weights as 0. */
    if (!require(call, has_vwgt <= *ncon && *ncon <= MOST_NCON, "ncon is %lld; it must be from 1 to %d", (long long)*ncon, MOST_NCON))
        return;
    request->ncon = *ncon > 0 ? (int)*ncon : 1;
    must_match(call, "ncon", &request->ncon, sizeof request->ncon);
    check_range(call, "adjncy", graph->items, graph->entries, graph->base, graph->total);
    if (has_vwgt) check_amounts(call, "vwgt", request->vwgt = given->vwgt, (size_t)graph->count * request->ncon);
    if (has_adjwgt) check_amounts(call, "adjwgt", request->adjwgt = given->adjwgt, graph->entries);
    if (given->vsize) check_amounts(call, "vsize", given->vsize, graph->count);
    call->choices[HAS_WEIGHTS] = has_vwgt;
}

static void read_targets(Call *call, const Arguments *given, Request *request) {
    const idx_t *nparts = given->nparts;
    const real_t *tpwgts = given->tpwgts, *ubvec = given->ubvec, *itr = given->itr;
    if (!GIVEN(call, nparts) || !require(call, 1 <= *nparts && *nparts <= INT_MAX - 1, "nparts is %lld; it must be at least 1, and fit an int", (long long)*nparts))
        return;
    const size_t parts = request->parts = (int)*nparts, ncon = request->ncon;
    for (size_t weight = 0; weight < ncon; weight++) {
        double sum = 0;
        for (size_t at = weight; tpwgts && at < parts * ncon; at += ncon) {
            require(call, tpwgts[at] >= 0, "tpwgts[%zu] is %g; it must be from 0 to 1", at, tpwgts[at]);
            sum += tpwgts[at];
        }
        require(call, !tpwgts || (1 - SHARES_SLACK <= sum && sum <= 1 + SHARES_SLACK), "tpwgts adds up to %g for weight %zu; it must add up to 1", sum, weight);
        if (ubvec) require(call, 1 <= ubvec[weight] && ubvec[weight] <= FLT_MAX, "ubvec[%zu] is %g; it must be finite and at least 1", weight, ubvec[weight]);
    }
    if (call->fault[0]) {
        const size_t length = strlen(call->fault);
        snprintf(call->fault + length, sizeof call->fault - length, ". If the program's real_t has %d bits, use %s%s", 96 - REALTYPEWIDTH, OTHER_REAL_PACKAGE);
    }
    if (given->goal == ADAPT && GIVEN(call, itr)) require(call, *itr >= 0, "itr is %g; it must not be negative", *itr);
    must_match(call, "nparts", nparts, sizeof *nparts);
}

static void read_options(Call *call, const Arguments *given, Request *request) {
    const idx_t *options = given->options && given->options[0] ? given->options : NULL, *edgecut = given->edgecut;
    const Rows *graph = &request->graph;
    if (!GIVEN(call, edgecut) || !require(call, given->part || graph->count == 0, "part is null")) return;
    request->is_verbose = options && options[1] > 0;
    call->choices[SEED] = options ? options[2] : 0;
    if (given->goal == FRESH) return;
    const idx_t coupling = options ? options[3] : 0;
    request->reads_part = request->parts != call->ranks || coupling == PARMETIS_PSR_UNCOUPLED;
    /* A caller that asks for coupled parts need not have filled `part`. */
    if (request->reads_part && coupling != PARMETIS_PSR_COUPLED) check_range(call, "part", given->part, graph->count, graph->base, request->parts);
}

bool read_request(Call *call, const Arguments *given, Request *request) {
    *request = (Request){0};
    /* Each does nothing once there is a fault. */
    read_graph(call, given, request);
    read_targets(call, given, request);
    read_options(call, given, request);
    read_overrides(call, &request->overrides);
    if (!agree(call)) return false;
    request->weights = call->choices[HAS_WEIGHTS] ? request->ncon : 1;
    request->seed = call->choices[SEED];
    return true;
}
