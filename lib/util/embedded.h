/* Text files built into the binary by scripts/embed. */
#ifndef FE_EMBEDDED_H
#define FE_EMBEDDED_H

struct fe_embedded {
	const char *name; /* the file's, without its folder or ".conf"; NULL ends a table */
	const char *text;
};

#endif
