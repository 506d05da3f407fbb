/* A plug-in that gives PETSc the PetscPartitioner and MatPartitioning types `dlb`. It uses PETSc's
 * private headers, so build it against the PETSc that will load it:
 *
 *   mpicc -O2 -fPIC -shared petscdlb.c $(pkg-config --cflags --libs PETSc dlb-mpi) -o libpetscdlb.so
 *   mpirun -n 8 ./app -dll_append ./libpetscdlb.so -petscpartitioner_type dlb -mat_partitioning_type dlb
 */
#include <dlb_mpi.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/partitionerimpl.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

/* The options of dlb-mpi that PETSc's database can set. An empty value is dlb-mpi's default. A mesh
 * outlasts many iterations of a solver, and so its horizon is longer than that. */
static const struct {
    const char *name, *value, *help;
} OPTIONS[] = {
    {"tolerance", "", "How far a part's load may exceed its share, such as 0.01"},
    {"horizon", "1000", "Ten times the moved vertices that a cut edge costs; inf for a fresh partition"},
    {"effort", "", "quick, normal or thorough"},
    {"connected", "", "Whether each part must be one piece: true or false"},
    {"seed", "", "Seeds everything random"},
};
enum { OPTION_COUNT = sizeof OPTIONS / sizeof *OPTIONS, LONGEST_TEXT = 256 };

/* What both types keep. */
typedef struct {
    char values[OPTION_COUNT][LONGEST_TEXT];
    PetscBool has_run;
    /* Of the last partition. */
    double cut, imbalance, moved, max, min;
} State;

/* A rank's vertices, which are numbered in rank order. Arrays are null where PETSc gives none. */
typedef struct {
    PetscInt count, parts, weights_each;
    int64_t *offsets, *neighbours;
    double *weights, *edge_weights, *shares;
    int *present;
} Graph;

static PetscErrorCode make_state(void **data) {
    State *state;
    PetscFunctionBegin;
    PetscCall(PetscNew(&state));
    for (int option = 0; option < OPTION_COUNT; option++) PetscCall(PetscStrncpy(state->values[option], OPTIONS[option].value, LONGEST_TEXT));
    *data = state;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode read_options(State *state, const char *family, OptionItems PetscOptionsObject) {
    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "dlb-mpi options");
    for (int option = 0; option < OPTION_COUNT; option++) {
        char flag[LONGEST_TEXT], value[LONGEST_TEXT] = "";
        PetscBool is_set;
        PetscCall(PetscSNPrintf(flag, sizeof flag, "-%s_dlb_%s", family, OPTIONS[option].name));
        PetscCall(PetscOptionsString(flag, OPTIONS[option].help, NULL, state->values[option], value, sizeof value, &is_set));
        /* In PETSc a flag with no value means true. */
        if (is_set) PetscCall(PetscStrncpy(state->values[option], *value ? value : "true", LONGEST_TEXT));
    }
    PetscOptionsHeadEnd();
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode view(const State *state, PetscViewer viewer) {
    PetscBool is_text;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
    for (int option = 0; is_text && option < OPTION_COUNT; option++) {
        if (*state->values[option]) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %s\n", OPTIONS[option].name, state->values[option]));
    }
    if (is_text && state->has_run)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  dlb-mpi: cut %.0f, imbalance %.4f, %.0f vertices moved\n", state->cut, state->imbalance, state->moved));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode set_edges(Graph *graph, const PetscInt *starts, const PetscInt *ends) {
    const PetscInt edges = graph->count ? starts[graph->count] : 0;
    PetscFunctionBegin;
    PetscCall(PetscCalloc1(graph->count + 1, &graph->offsets));
    PetscCall(PetscMalloc1(edges, &graph->neighbours));
    for (PetscInt vertex = 1; vertex <= graph->count; vertex++) graph->offsets[vertex] = starts[vertex];
    for (PetscInt edge = 0; edge < edges; edge++) graph->neighbours[edge] = ends[edge];
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode free_graph(Graph *graph) {
    PetscFunctionBegin;
    PetscCall(PetscFree(graph->offsets));
    PetscCall(PetscFree(graph->neighbours));
    PetscCall(PetscFree(graph->weights));
    PetscCall(PetscFree(graph->edge_weights));
    PetscCall(PetscFree(graph->shares));
    PetscCall(PetscFree(graph->present));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Returns a status of dlb-mpi. */
static int plan_graph(dlb_balancer *balancer, const State *state, const Graph *graph, const int64_t *ids, dlb_plan **plan) {
    char parts[LONGEST_TEXT];
    snprintf(parts, sizeof parts, "%" PetscInt_FMT, graph->parts);
    int status = dlb_set_option(balancer, "parts", parts);
    for (int option = 0; option < OPTION_COUNT && status == DLB_OK; option++) {
        if (*state->values[option]) status = dlb_set_option(balancer, OPTIONS[option].name, state->values[option]);
    }
    if (status == DLB_OK) status = dlb_set_several_speeds(balancer, graph->shares ? graph->parts : 0, (int)graph->weights_each, graph->shares);
    if (status != DLB_OK) return status;
    dlb_tasks *tasks = dlb_tasks_create(graph->count);
    dlb_tasks_set_ids(tasks, graph->count, ids);
    dlb_tasks_set_links(tasks, graph->count, graph->offsets, graph->neighbours, graph->edge_weights);
    if (graph->weights) dlb_tasks_set_several_weights(tasks, graph->count, (int)graph->weights_each, graph->weights);
    if (graph->present) dlb_tasks_set_parts(tasks, graph->count, graph->present);
    status = dlb_plan_from_tasks(balancer, tasks, plan);
    dlb_tasks_free(tasks);
    return status;
}

/* Collective. Gives each vertex's part, in an array that the caller frees, and frees the graph. */
static PetscErrorCode partition(PetscObject owner, State *state, Graph *graph, PetscInt **parts) {
    const MPI_Comm comm = PetscObjectComm(owner);
    int64_t count = graph->count, end, *ids;
    dlb_balancer *balancer = NULL;
    dlb_plan *plan = NULL;
    const int *destinations;
    const char *warnings;
    PetscFunctionBegin;
    PetscCallMPI(MPI_Scan(&count, &end, 1, MPI_INT64_T, MPI_SUM, comm));
    PetscCall(PetscMalloc1(count, &ids));
    for (int64_t vertex = 0; vertex < count; vertex++) ids[vertex] = end - count + vertex;
    /* The planner does not avoid the floating-point exceptions that -fp_trap catches. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    int status = dlb_create(comm, &balancer);
    if (status == DLB_OK) status = plan_graph(balancer, state, graph, ids, &plan);
    dlb_free(balancer);
    PetscCall(PetscFPTrapPop());
    PetscCall(PetscFree(ids));
    PetscCall(free_graph(graph));
    PetscCheck(status == DLB_OK, comm, PETSC_ERR_LIB, "dlb-mpi: %s", dlb_last_error());

    dlb_plan_destinations(plan, &count, &destinations);
    PetscCall(PetscMalloc1(count, parts));
    for (int64_t vertex = 0; vertex < count; vertex++) (*parts)[vertex] = destinations[vertex];
    /* A graph with no edges has no cut in its report. */
    if (dlb_report(plan, "final.cut", &state->cut) != DLB_OK) state->cut = 0;
    dlb_report(plan, "final.imbalance", &state->imbalance);
    dlb_report(plan, "final.max", &state->max);
    dlb_report(plan, "final.min", &state->min);
    dlb_report(plan, "tasks_moved", &state->moved);
    dlb_report_text(plan, "warnings", &warnings);
    if (*warnings) PetscCall(PetscInfo(owner, "dlb-mpi: %s\n", warnings));
    state->has_run = PETSC_TRUE;
    dlb_plan_free(plan);
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscPartitioner */

/* Leaves `values` null if there is no section. */
static PetscErrorCode read_section(PetscSection section, PetscInt count, double **values) {
    PetscFunctionBegin;
    if (section) PetscCall(PetscMalloc1(count, values));
    for (PetscInt point = 0; section && point < count; point++) {
        PetscInt value;
        PetscCall(PetscSectionGetDof(section, point, &value));
        (*values)[point] = (double)value;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode partitioner_apply(PetscPartitioner self, PetscInt parts, PetscInt count, PetscInt starts[], PetscInt ends[],
                                        PetscSection weights,
#if PETSC_VERSION_GE(3, 21, 0)
                                        PetscSection edge_weights,
#endif
                                        PetscSection shares, PetscSection sizes, IS *by_part) {
    Graph graph = {.count = count, .parts = parts, .weights_each = 1};
    State *state = (State *)self->data;
    PetscInt *part_of, *next, *order;
    double all_shares = 0;
    PetscFunctionBegin;
    PetscCall(set_edges(&graph, starts, ends));
    PetscCall(read_section(self->usevwgt ? weights : NULL, count, &graph.weights));
#if PETSC_VERSION_GE(3, 21, 0)
    PetscCall(read_section(self->useewgt ? edge_weights : NULL, (PetscInt)graph.offsets[count], &graph.edge_weights));
#endif
    PetscCall(read_section(shares, parts, &graph.shares));
    /* To PETSc, shares that are all 0 are even. */
    for (PetscInt part = 0; shares && part < parts; part++) all_shares += graph.shares[part];
    if (all_shares == 0) PetscCall(PetscFree(graph.shares));
    PetscCall(partition((PetscObject)self, state, &graph, &part_of));
    self->edgeCut = (PetscInt)state->cut;
    /* PETSc defines it as max/min. */
    self->balance = state->min > 0 ? (PetscReal)(state->max / state->min) : state->max > 0 ? PETSC_MAX_REAL : 1;

    PetscCall(PetscCalloc1(parts + 1, &next));
    PetscCall(PetscMalloc1(count, &order));
    for (PetscInt vertex = 0; vertex < count; vertex++) next[part_of[vertex] + 1]++;
    for (PetscInt part = 0; part < parts; part++) {
        PetscCall(PetscSectionSetDof(sizes, part, next[part + 1]));
        next[part + 1] += next[part];
    }
    for (PetscInt vertex = 0; vertex < count; vertex++) order[next[part_of[vertex]]++] = vertex;
    PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)self), count, order, PETSC_OWN_POINTER, by_part));
    PetscCall(PetscFree(next));
    PetscCall(PetscFree(part_of));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode partitioner_options(PetscPartitioner self, OptionItems items) {
    return read_options((State *)self->data, "petscpartitioner", items);
}

static PetscErrorCode partitioner_view(PetscPartitioner self, PetscViewer viewer) { return view((State *)self->data, viewer); }

static PetscErrorCode partitioner_destroy(PetscPartitioner self) { return PetscFree(self->data); }

static PetscErrorCode partitioner_create(PetscPartitioner self) {
    PetscFunctionBegin;
    PetscCall(make_state(&self->data));
    self->noGraph = PETSC_FALSE;
    self->ops->partition = partitioner_apply;
    self->ops->setfromoptions = partitioner_options;
    self->ops->view = partitioner_view;
    self->ops->destroy = partitioner_destroy;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatPartitioning */

static PetscErrorCode read_matrix(MatPartitioning self, Mat adjacency, Graph *graph) {
    const PetscInt *starts, *ends, each = graph->weights_each;
    PetscInt first, count;
    PetscBool has_rows;
    PetscFunctionBegin;
    PetscCall(MatGetRowIJ(adjacency, 0, PETSC_FALSE, PETSC_FALSE, &count, &starts, &ends, &has_rows));
    PetscCheck(has_rows, PETSC_COMM_SELF, PETSC_ERR_SUP, "dlb-mpi: the matrix does not give its rows");
    graph->count = count;
    PetscCall(set_edges(graph, starts, ends));
    PetscCall(MatRestoreRowIJ(adjacency, 0, PETSC_FALSE, PETSC_FALSE, &count, &starts, &ends, &has_rows));
    PetscCall(MatGetOwnershipRange(adjacency, &first, NULL));
    if (self->use_edge_weights) PetscCall(PetscMalloc1(graph->offsets[graph->count], &graph->edge_weights));
    for (PetscInt row = 0; self->use_edge_weights && row < graph->count; row++) {
        const PetscScalar *values;
        PetscInt length;
        PetscCall(MatGetRow(adjacency, first + row, &length, NULL, &values));
        for (PetscInt at = 0; at < length; at++) graph->edge_weights[graph->offsets[row] + at] = (double)PetscAbsScalar(values[at]);
        PetscCall(MatRestoreRow(adjacency, first + row, &length, NULL, &values));
    }
    if (self->vertex_weights) PetscCall(PetscMalloc1(graph->count * each, &graph->weights));
    for (PetscInt at = 0; self->vertex_weights && at < graph->count * each; at++) graph->weights[at] = (double)self->vertex_weights[at];
    if (self->part_weights) PetscCall(PetscMalloc1(graph->parts * each, &graph->shares));
    for (PetscInt at = 0; self->part_weights && at < graph->parts * each; at++) graph->shares[at] = (double)self->part_weights[at];
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `present` has each row's part now, or is null. */
static PetscErrorCode partition_matrix(MatPartitioning self, IS present, IS *result) {
    Graph graph = {.parts = self->n, .weights_each = PetscMax(self->ncon, 1)};
    PetscInt rows, *part_of, *by_row;
    PetscBool is_adjacency;
    Mat adjacency = self->adj;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)self->adj, MATMPIADJ, &is_adjacency));
    if (!is_adjacency) PetscCall(MatConvert(self->adj, MATMPIADJ, MAT_INITIAL_MATRIX, &adjacency));
    PetscCall(read_matrix(self, adjacency, &graph));
    if (!is_adjacency) PetscCall(MatDestroy(&adjacency));
    /* A matrix of blocks has a vertex for each block of rows. */
    PetscCall(MatGetLocalSize(self->adj, &rows, NULL));
    const PetscInt block = graph.count ? rows / graph.count : 1;
    if (present) {
        const PetscInt *parts;
        PetscInt length;
        PetscCall(ISGetLocalSize(present, &length));
        PetscCheck(length == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "dlb-mpi: the partition to improve has %" PetscInt_FMT " entries for %" PetscInt_FMT " rows", length, rows);
        PetscCall(ISGetIndices(present, &parts));
        PetscCall(PetscMalloc1(graph.count, &graph.present));
        for (PetscInt vertex = 0; vertex < graph.count; vertex++) graph.present[vertex] = (int)parts[vertex * block];
        PetscCall(ISRestoreIndices(present, &parts));
    }
    PetscCall(partition((PetscObject)self, (State *)self->data, &graph, &part_of));
    PetscCall(PetscMalloc1(rows, &by_row));
    for (PetscInt row = 0; row < rows; row++) by_row[row] = part_of[row / block];
    PetscCall(PetscFree(part_of));
    PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)self), rows, by_row, PETSC_OWN_POINTER, result));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode matrix_apply(MatPartitioning self, IS *result) { return partition_matrix(self, NULL, result); }

static PetscErrorCode matrix_improve(MatPartitioning self, IS *parts) {
    IS present = *parts;
    PetscFunctionBegin;
    PetscCall(partition_matrix(self, present, parts));
    PetscCall(ISDestroy(&present));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode matrix_options(MatPartitioning self, OptionItems items) {
    return read_options((State *)self->data, "mat_partitioning", items);
}

static PetscErrorCode matrix_view(MatPartitioning self, PetscViewer viewer) { return view((State *)self->data, viewer); }

static PetscErrorCode matrix_destroy(MatPartitioning self) { return PetscFree(self->data); }

static PetscErrorCode matrix_create(MatPartitioning self) {
    PetscFunctionBegin;
    PetscCall(make_state(&self->data));
    self->ops->apply = matrix_apply;
    self->ops->improve = matrix_improve;
    self->ops->setfromoptions = matrix_options;
    self->ops->view = matrix_view;
    self->ops->destroy = matrix_destroy;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc finds this by the library's name. A program that links the plug-in calls it after PetscInitialize. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_petscdlb(void) {
    PetscFunctionBegin;
    PetscCall(PetscPartitionerRegister("dlb", partitioner_create));
    PetscCall(MatPartitioningRegister("dlb", matrix_create));
    PetscFunctionReturn(PETSC_SUCCESS);
}
