/* DLB_PARMETIS_OPTIONS, by which a user steers a program without changing its source. */
#ifndef OVERRIDES_H
#define OVERRIDES_H

#include "call.h"

#pragma GCC visibility push(hidden)

/* All but the last are options of dlb-mpi's, under the same names. */
typedef enum { SET_EFFORT, SET_TOLERANCE, SET_HORIZON, SET_CONNECTED, SET_SEED, SET_VERBOSE, SETTINGS } Setting;

typedef struct {
    /* Each is empty where the variable leaves the choice to the caller. */
    char values[SETTINGS][64];
} Overrides;

/* Notes any fault in the variable, and that all ranks must have the same settings. `agree` must follow. */
void read_overrides(Call *call, Overrides *overrides);

/* Comes after the caller's own options, and returns a status of dlb-mpi's. */
int apply_overrides(const Overrides *overrides, dlb_balancer *balancer);

bool is_verbose(const Overrides *overrides);

#pragma GCC visibility pop

#endif
