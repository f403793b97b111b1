/* Compares what U-Boot has loaded with the files of --expect. */
#include "glue.h"

struct expected expected_file(int index)
{
	static struct expected files[MOST_EXPECTED + 1];
	struct expected *file = &files[index];

	if (file->path)
		return *file;
	file->path = setting(SET_EXPECT, index);
	if (file->path && !(file->bytes = host_file(file->path, &file->size)))
		no_verdict("cannot read %s", file->path);
	return *file;
}

struct expected expected_at(ulong address)
{
	struct expected best = { 0 }, file;

	for (int i = 0; (file = expected_file(i)).path; i++)
		if (file.size > best.size && file.size <= ram_after(address) &&
		    !memcmp(file.bytes, map_sysmem(address, file.size), file.size))
			best = file;
	return best;
}
