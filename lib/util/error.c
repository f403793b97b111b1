#include "util/util.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void fe_error_set(struct flashemu_error *error, enum flashemu_status status, const char *format,
		  ...)
{
	va_list args;

	if (!error)
		return;
	error->status = status;
	va_start(args, format);
	vsnprintf(error->message, sizeof(error->message), format, args);
	va_end(args);

	/* A message quotes its input, which must not break the line or drive the terminal. */
	for (char *c = error->message; *c; c += fe_utf8_length(c)) {
		if ((unsigned char)*c < ' ' || *c == 0x7f || !fe_utf8_length(c))
			*c = '?';
	}
}

void fe_error_prefix(struct flashemu_error *error, const char *format, ...)
{
	char place[sizeof(error->message) / 2];
	va_list args;

	if (!error)
		return;
	va_start(args, format);
	vsnprintf(place, sizeof(place), format, args);
	va_end(args);

	const struct flashemu_error cause = *error;

	fe_error_set(error, cause.status, "%s: %s", place, cause.message);
}

const char *flashemu_strerror(int status)
{
	static const char *const texts[] = {
		[FLASHEMU_OK] = "success",
		[-FLASHEMU_ERR_INVALID] = "invalid argument",
		[-FLASHEMU_ERR_IMAGE] = "unusable image",
		[-FLASHEMU_ERR_BUSY] = "image in use",
		[-FLASHEMU_ERR_HOST] = "host failure",
		[-FLASHEMU_ERR_FAILED] = "the chip reported a failure",
		[-FLASHEMU_ERR_ECC] = "uncorrectable ECC error",
		[-FLASHEMU_ERR_POWER] = "the power is off",
		[-FLASHEMU_ERR_PROTECTED] = "write protected",
	};

	if (status > 0 || status <= -(int)ARRAY_SIZE(texts))
		return "unknown status";
	return texts[-status];
}
