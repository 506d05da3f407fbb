/* The arguments of a call that partitions a graph. */
#ifndef REQUEST_H
#define REQUEST_H

#include "overrides.h"

#pragma GCC visibility push(hidden)

typedef enum { FRESH, ADAPT, REFINE } Goal;

/* As the caller gave them. Those that a call lacks are null. */
typedef struct {
    Goal goal;
    const idx_t *vtxdist, *xadj, *adjncy, *vwgt, *vsize, *adjwgt, *wgtflag, *numflag, *ncon, *nparts, *options;
    const real_t *tpwgts, *ubvec, *itr;
    idx_t *edgecut, *part;
} Arguments;

/* What they come to. All but the graph and the arrays is the same on every rank. */
typedef struct {
    Rows graph;
    /* Null where this rank gives none. */
    const idx_t *vwgt, *adjwgt;
    /* Of a row of vwgt and tpwgts, and how many of those have a meaning. */
    int ncon, weights;
    int parts;
    int64_t seed;
    /* Whether `part` says where this rank's vertices are now. */
    bool reads_part;
    bool is_verbose;
    Overrides overrides;
} Request;

/* Collective. False on every rank if any has a bad argument. */
bool read_request(Call *call, const Arguments *given, Request *request);

/* Collective. Does a whole call, and returns its status. */
int partition(Call *call, const Arguments *given);

#pragma GCC visibility pop

#endif
