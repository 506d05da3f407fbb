/* A library that users load has no MPI of its own, so that it never brings a second into a process. At
 * its first call it opens the build for the MPI that is there, and passes every call on to that.
 *
 * BUILDS is the folder of builds, from that of this library, and BACKEND the file in each. */
#ifndef BACKEND_H
#define BACKEND_H

/* Never null: the process stops, with the cause, if its MPI cannot be served. */
__attribute__((visibility("hidden"))) void *backend_function(const char *name);

#endif
