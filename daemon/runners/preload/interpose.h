/*
 * What the files that wrap libc's functions share. Include it first: it undefines the macros with
 * which libc's headers would rename or inline the functions that those files define.
 */
#ifndef PRELOAD_INTERPOSE_H
#define PRELOAD_INTERPOSE_H

#undef _FILE_OFFSET_BITS
#undef _FORTIFY_SOURCE
#undef _TIME_BITS

#include <dlfcn.h>

#define EXPORT __attribute__((visibility("default")))

typedef void *_Atomic function;

/*
 * The wrapped function of this name, which is libc's or another library's. It is cached in the
 * including file's `next`. dlsym() is not safe in a signal handler, so a constructor looks up every
 * name.
 */
#define NEXT(name) ((__typeof__(&(name)))find_next(#name, &next.name))

static inline void *find_next(const char *name, function *found)
{
	if (!*found)
		*found = dlsym(RTLD_NEXT, name);
	return *found;
}

/* In calls.c: the tag of a descriptor, or a negative number if its calls should be left alone. */
int tag_of(int fd);

#endif
