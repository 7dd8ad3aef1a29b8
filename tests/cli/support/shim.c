// Stands in for awkward file systems, through LD_PRELOAD.
//   LOCK_ERROR       flock fails with this number.
//   BLOCKED_RENAMES  So many renames to a .pvd fail, as they do while a viewer holds it on Windows.
//   DISK_LOG         Each fsync and rename is noted in this file.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static int setting(const char *name) {
    const char *text = getenv(name);
    return text ? atoi(text) : 0;
}

static void note(const char *action, const char *path) {
    FILE *log = getenv("DISK_LOG") ? fopen(getenv("DISK_LOG"), "a") : NULL;
    if (log) {
        fprintf(log, "%s %s\n", action, path);
        fclose(log);
    }
}

int flock(int file, int operation) {
    errno = setting("LOCK_ERROR");
    return errno ? -1 : REAL(flock)(file, operation);
}

int rename(const char *from, const char *to) {
    static int blocked;
    if (strstr(to, ".pvd") && blocked++ < setting("BLOCKED_RENAMES")) {
        errno = EACCES;
        return -1;
    }
    note("rename", to);
    return REAL(rename)(from, to);
}

int fsync(int file) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) note("fsync", path);
    return REAL(fsync)(file);
}
