/* What every call shares: checking its arguments so that all ranks reach one verdict. */
#ifndef CALL_H
#define CALL_H

#include <dlb_mpi.h>
#include <parmetis.h>
#include <stdbool.h>
#include <stddef.h>

#pragma GCC visibility push(hidden)

/* What PartMeshKway needs, which has the most. */
enum { MOST_TERMS = 8, MOST_CHOICES = 2 };

typedef struct {
    const char *name;
    MPI_Comm comm;
    int rank, ranks;
    /* The first fault that this rank has found, or empty. */
    char fault[320];
    /* The arguments that all ranks must give alike, each with a checksum. */
    int terms;
    const char *term_names[MOST_TERMS];
    int64_t checksums[MOST_TERMS];
    /* Figures that may differ between ranks. `agree` leaves the greatest of each. */
    int64_t choices[MOST_CHOICES];
} Call;

/* A rank's share of a graph or a mesh, in compressed rows that count from `base`. */
typedef struct {
    idx_t base, first, count, total, entries;
    const idx_t *starts, *items;
} Rows;

/* False, with the cause printed, if there is no communicator to agree over. */
bool begin(Call *call, const char *name, const MPI_Comm *comm);

/* Notes the fault unless `holds`. Returns whether the call is still free of faults. */
__attribute__((format(printf, 3, 4))) bool require(Call *call, bool holds, const char *fault, ...);
#define GIVEN(call, argument) require(call, (argument) != NULL, #argument " is null")

/* Rank 0 prints it. */
__attribute__((format(printf, 2, 3))) void warn_user(const Call *call, const char *warning, ...);

/* The packages that have the other width of idx_t, and of real_t, each as two strings. */
#define OTHER_IDX_PACKAGE (IDXTYPEWIDTH == 32 ? "dlb-mpi-parmetis64" : "dlb-mpi-parmetis"), (REALTYPEWIDTH == 32 ? "" : "-double")
#define OTHER_REAL_PACKAGE (IDXTYPEWIDTH == 32 ? "dlb-mpi-parmetis" : "dlb-mpi-parmetis64"), (REALTYPEWIDTH == 32 ? "-double" : "")

void must_match(Call *call, const char *name, const void *data, size_t bytes);

/* Whether the `count` + 1 offsets begin at `base` and never fall. */
bool check_offsets(Call *call, const char *name, const idx_t *offsets, idx_t count, idx_t base);

/* `names` are those of the three arrays. Items are not checked. */
bool read_rows(Call *call, Rows *rows, const char *const names[3], const idx_t *distribution, const idx_t *starts,
               const idx_t *items, const idx_t *numflag);

/* Collective. Whether no rank has a fault and all terms match. If not, one rank prints why. */
bool agree(Call *call);

/* Whether a collective call of dlb-mpi gave DLB_OK. If not, rank 0 prints why. */
bool succeeded(const Call *call, int status);

/* As realloc, but never null: a rank with no memory ends the job, since the others would wait. */
void *resized(const Call *call, void *memory, size_t count, size_t size);
#define NEW(call, type, count) ((type *)resized(call, NULL, count, sizeof(type)))

#pragma GCC visibility pop

#endif
