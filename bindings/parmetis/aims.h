/* What a call aims at, in dlb-mpi's terms and the same on every rank. */
#ifndef AIMS_H
#define AIMS_H

#include "request.h"

#pragma GCC visibility push(hidden)

typedef struct {
    /* Those that are balanced. Where the caller has more than dlb-mpi takes, each stands for several. */
    int weights;
    double tolerances[DLB_MAX_WEIGHTS];
    /* A row of `weights` for each part. */
    double *shares;
    /* What each of the caller's weights is multiplied by, before it is added to the one that stands for it. */
    double *scales;
    /* It is infinite for a fresh partition. */
    double horizon;
    /* Whether moves are priced by vsize, and edges in the same unit. */
    bool has_sizes;
} Aims;

/* Collective. */
Aims agree_on_aims(const Call *call, const Arguments *given, const Request *request);

/* Returns a row of `aims->weights` for each of this rank's vertices, which the caller frees. */
double *balanced_weights(const Call *call, const Request *request, const Aims *aims);

void free_aims(Aims *aims);

#pragma GCC visibility pop

#endif
