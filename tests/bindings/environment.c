/* An MPI that the balancer cannot use as it is. The argument says in which way. */
#include "require.h"

/* Uses up the communicators, under MPI_ERRORS_RETURN. */
static void exhausted(void) {
    dlb_balancer *balancer;
    MPI_Comm copy;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    while (MPI_Comm_dup(MPI_COMM_WORLD, &copy) == MPI_SUCCESS) continue;
    FAILS(dlb_create(MPI_COMM_WORLD, &balancer), DLB_ERROR_MPI, "duplicating the communicator failed");
    REQUIRE(balancer == NULL);
}

/* Under another MPI's launcher. */
static void alone(void) {
    dlb_balancer *balancer;
    dlb_plan *plan;
    const char *warnings;
    REQUIRE(dlb_create(MPI_COMM_WORLD, &balancer) == DLB_OK);
    REQUIRE(dlb_plan_create(balancer, 0, NULL, NULL, NULL, &plan) == DLB_OK);
    REQUIRE(dlb_report_text(plan, "warnings", &warnings) == DLB_OK && strstr(warnings, "a world of 1"));
}

/* Compiled with MPICH, and linked to a build for Open MPI. */
static void foreign(void) {
    dlb_balancer *balancer;
    FAILS(dlb_create(MPI_COMM_WORLD, &balancer), DLB_ERROR_MPI, "built against Open MPI");
    REQUIRE(strstr(dlb_last_error(), "runs on MPICH"));
}

static void sessions(void) {
#ifdef MPI_SESSION_NULL
    dlb_balancer *balancer;
    MPI_Session session;
    MPI_Group group;
    MPI_Comm all;
    MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &session);
    MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
    MPI_Comm_create_from_group(group, "dlb-mpi", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &all);
    /* Intel MPI counts a session as MPI_Init. */
    int is_initialized;
    MPI_Initialized(&is_initialized);
    if (is_initialized) {
        REQUIRE(dlb_create(all, &balancer) == DLB_OK && dlb_register(balancer, 0, NULL) == DLB_OK);
        dlb_free(balancer);
    } else {
        FAILS(dlb_create(all, &balancer), DLB_ERROR_MPI, "Sessions are not supported");
    }
    MPI_Group_free(&group);
    MPI_Comm_free(&all);
    MPI_Session_finalize(&session);
#else
    REQUIRE(!"this MPI has Sessions");
#endif
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    if (strcmp(argv[1], "sessions") == 0) {
        sessions();
    } else {
        MPI_Init(&argc, &argv);
        (strcmp(argv[1], "exhausted") == 0 ? exhausted : strcmp(argv[1], "alone") == 0 ? alone : foreign)();
        MPI_Finalize();
    }
    printf("ok: %s\n", argv[1]);
    return 0;
}
