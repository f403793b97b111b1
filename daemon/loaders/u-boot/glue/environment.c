/*
 * Tells U-Boot's own code where the environment is. Its size and offsets are fixed by the build;
 * all that can be chosen at run time is chosen here.
 */
#include "glue.h"
#include <env_internal.h>
#include <search.h>
#include <u-boot/crc.h>

enum env_location env_get_location(enum env_operation operation, int priority)
{
	const char *medium = setting(SET_ENV_IN, 0);

	if (priority)
		return ENVL_UNKNOWN;
	if (!medium)
		return ENVL_NOWHERE;
	if (!strcmp(medium, "ubi"))
		return ENVL_UBI;
	return strcmp(medium, "nand") ? ENVL_SPI_FLASH : ENVL_NAND;
}

/* This U-Boot would call such a copy damaged, and boot with another environment than the board. */
static void refuse_swapped(const char *buffer)
{
	const env_t *copy = (const env_t *)buffer;
	const u32 swapped = __builtin_bswap32(copy->crc);

	if (swapped != copy->crc && swapped == crc32(0, copy->data, ENV_SIZE))
		no_verdict(
			"the environment's CRC is in the other byte order than this machine's; "
			"write it again with this machine's fw_setenv or mkenvimage, without -b");
}

REAL(env_import);
int __wrap_env_import(const char *buffer, int check, int flags)
{
	const int result = __real_env_import(buffer, check, flags);

	if (result)
		refuse_swapped(buffer);
	return result;
}

#ifdef CONFIG_SYS_REDUNDAND_ENVIRONMENT
REAL(env_import_redund);
int __wrap_env_import_redund(const char *first, int first_error, const char *second,
			     int second_error, int flags)
{
	if (!first_error)
		refuse_swapped(first);
	if (!second_error)
		refuse_swapped(second);
	return __real_env_import_redund(first, first_error, second, second_error, flags);
}
#endif

/* Puts the user's default environment in the place of the built-in one. */
REAL(himport_r);
int __wrap_himport_r(struct hsearch_data *table, const char *text, size_t size,
		     const char separator, int flags, int crlf_is_lf, int count,
		     char *const names[])
{
	if (text != default_environment)
		return __real_himport_r(table, text, size, separator, flags, crlf_is_lf, count,
					names);
	text = setting(SET_DEFAULT_ENV, 0) ?: "";
	return __real_himport_r(table, text, strlen(text) + 1, '\n', flags, true, count, names);
}

REAL(env_save);
int __wrap_env_save(void)
{
	return AS_WRITER(WRITER_ENV, __real_env_save());
}
