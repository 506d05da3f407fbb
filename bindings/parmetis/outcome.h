/* What a call tells of its plan, beyond what ParMETIS's arguments can return. */
#ifndef OUTCOME_H
#define OUTCOME_H

#include <stdio.h>

#include "overrides.h"

#pragma GCC visibility push(hidden)

/* 0 if the report lacks it, as it does the cut of a graph with no edges. */
double figure(const dlb_plan *plan, const char *name);

/* Rank 0 prints one line. */
void print_figures(FILE *stream, const Call *call, const dlb_plan *plan);

/* Rank 0 prints the warnings on standard error, after the figures if those are asked for. */
void tell_outcome(const Call *call, const Overrides *overrides, const dlb_plan *plan);

#pragma GCC visibility pop

#endif
