#include "call.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void complain(const Call *call, const char *cause) { fprintf(stderr, "dlb-mpi: error: %s: %s\n", call->name, cause); }

bool begin(Call *call, const char *name, const MPI_Comm *comm) {
    int has_begun, has_ended, is_inter = 0;
    *call = (Call){.name = name};
    MPI_Initialized(&has_begun);
    MPI_Finalized(&has_ended);
    if (require(call, has_begun && !has_ended, "MPI is not running") && GIVEN(call, comm) &&
        require(call, *comm != MPI_COMM_NULL, "comm is MPI_COMM_NULL")) {
        call->comm = *comm;
        MPI_Comm_test_inter(*comm, &is_inter);
        MPI_Comm_rank(*comm, &call->rank);
        MPI_Comm_size(*comm, &call->ranks);
    }
    if (require(call, !is_inter, "comm is an intercommunicator")) return true;
    complain(call, call->fault);
    return false;
}

bool require(Call *call, bool holds, const char *fault, ...) {
    if (!holds && !call->fault[0]) {
        va_list values;
        va_start(values, fault);
        vsnprintf(call->fault, sizeof call->fault, fault, values);
        va_end(values);
    }
    return !call->fault[0];
}

void warn_user(const Call *call, const char *warning, ...) {
    char line[1024];
    va_list values;
    va_start(values, warning);
    vsnprintf(line, sizeof line, warning, values);
    va_end(values);
    if (call->rank == 0) fprintf(stderr, "dlb-mpi: warning: %s: %s\n", call->name, line);
}

/* Whether the first `count` offsets, which are not sound, would be so as integers of the other width. */
static bool has_other_width(const idx_t *offsets, idx_t count) {
    /* Only so many are sure to be there, however wide they are. */
    int32_t halves[8];
    const size_t known = count < 8 ? count : 8;
    memcpy(halves, offsets, known * sizeof *halves);
    bool fits = known > 1 && (halves[0] == 0 || halves[0] == 1);
    for (size_t at = 1; at < known; at++) fits &= IDXTYPEWIDTH == 64 ? halves[at] >= halves[at - 1] : at % 2 == 0 || halves[at] == 0;
    return fits && (IDXTYPEWIDTH == 32 || halves[known - 1] > halves[0]);
}

static bool refuse_width(Call *call, const char *name) {
    return require(call, false, "%s seems to have integers of %d bits, but this library's idx_t has %d; use %s%s", name, 96 - IDXTYPEWIDTH, IDXTYPEWIDTH,
                   OTHER_IDX_PACKAGE);
}

void must_match(Call *call, const char *name, const void *data, size_t bytes) {
    /* FNV-1a, less a bit so that it can be negated. */
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t at = 0; at < bytes; at++) hash = (hash ^ ((const unsigned char *)data)[at]) * 0x100000001b3;
    call->term_names[call->terms] = name;
    call->checksums[call->terms++] = (int64_t)(hash >> 1);
}

bool check_offsets(Call *call, const char *name, const idx_t *offsets, idx_t count, idx_t base) {
    if (!require(call, offsets != NULL, "%s is null", name)) return false;
    /* Offsets that are narrower than idx_t end halfway, so that must be known before they are read. */
    if (IDXTYPEWIDTH == 64 && offsets[0] != base && has_other_width(offsets, count + 1)) return refuse_width(call, name);
    if (!require(call, offsets[0] == base, "%s begins with %lld, but numflag is %d", name, (long long)offsets[0], (int)base)) return false;
    for (idx_t at = 0; at < count; at++) {
        if (offsets[at + 1] >= offsets[at]) continue;
        if (has_other_width(offsets, count + 1)) return refuse_width(call, name);
        return require(call, false, "%s falls from %lld to %lld", name, (long long)offsets[at], (long long)offsets[at + 1]);
    }
    return true;
}

bool read_rows(Call *call, Rows *rows, const char *const names[3], const idx_t *distribution, const idx_t *starts,
               const idx_t *items, const idx_t *numflag) {
    *rows = (Rows){.starts = starts, .items = items};
    if (!GIVEN(call, numflag)) return false;
    if (*numflag != (int32_t)*numflag) return refuse_width(call, "numflag");
    if (!require(call, *numflag == 0 || *numflag == 1, "numflag is %lld; it must be 0 or 1", (long long)*numflag) ||
        !check_offsets(call, names[0], distribution, call->ranks, *numflag))
        return false;
    must_match(call, names[0], distribution, (call->ranks + 1) * sizeof *distribution);
    rows->base = *numflag;
    rows->first = distribution[call->rank];
    rows->count = distribution[call->rank + 1] - rows->first;
    rows->total = distribution[call->ranks] - rows->base;
    /* That is also how wider integers read on one rank. */
    if (IDXTYPEWIDTH == 32 && rows->total <= 0 && call->ranks == 1)
        warn_user(call, "%s gives no vertex; if the program's idx_t has 64 bits, use %s%s", names[0], OTHER_IDX_PACKAGE);
    if (rows->count == 0) return true;
    if (!check_offsets(call, names[1], starts, rows->count, rows->base)) return false;
    rows->entries = starts[rows->count] - rows->base;
    return require(call, items || rows->entries == 0, "%s is null", names[2]);
}

bool agree(Call *call) {
    /* One maximum serves all, since a minimum is the maximum of negatives. */
    struct {
        int64_t lowest_at_fault, most[MOST_TERMS], least[MOST_TERMS], choices[MOST_CHOICES];
    } all = {.lowest_at_fault = call->fault[0] ? -call->rank : -call->ranks};
    for (int term = 0; term < call->terms; term++) all.most[term] = call->checksums[term], all.least[term] = -call->checksums[term];
    for (int choice = 0; choice < MOST_CHOICES; choice++) all.choices[choice] = call->choices[choice];
    MPI_Allreduce(MPI_IN_PLACE, &all, sizeof all / sizeof(int64_t), MPI_INT64_T, MPI_MAX, call->comm);
    for (int choice = 0; choice < MOST_CHOICES; choice++) call->choices[choice] = all.choices[choice];

    if (-all.lowest_at_fault < call->ranks) {
        if (-all.lowest_at_fault == call->rank) fprintf(stderr, "dlb-mpi: error: %s: rank %d: %s\n", call->name, call->rank, call->fault);
        return false;
    }
    for (int term = 0; term < call->terms; term++) {
        if (require(call, all.most[term] == -all.least[term], "%s is not the same on all ranks", call->term_names[term])) continue;
        if (call->rank == 0) complain(call, call->fault);
        return false;
    }
    return true;
}

bool succeeded(const Call *call, int status) {
    if (status != DLB_OK && call->rank == 0) complain(call, dlb_last_error());
    return status == DLB_OK;
}

void *resized(const Call *call, void *memory, size_t count, size_t size) {
    memory = count < SIZE_MAX / size ? realloc(memory, count * size + 1) : NULL;
    if (!memory) {
        complain(call, "out of memory");
        MPI_Abort(call->comm, 1);
    }
    return memory;
}
