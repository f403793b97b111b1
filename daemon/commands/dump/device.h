/*
 * A real MTD device, open for reading only. All of the program's use of libmtd is behind this.
 *
 * A call that fails returns NULL or a negative status, and fills in `error`.
 */
#ifndef DUMP_DEVICE_H
#define DUMP_DEVICE_H

#include "internal/config.h"

struct device;

/* Close the result with device_close(). */
struct device *device_open(const char *path, struct flashemu_error *error);
void device_close(struct device *device);

/*
 * Returns a config of one fault-free chip with the device's geometry and ECC strength. Free it with
 * flashemu_config_free().
 */
struct flashemu_config *device_config(const struct device *device, struct flashemu_error *error);

/* Refuses a chip that cannot hold the device page for page. */
int device_check_geometry(const struct device *device, const struct fe_spec *spec,
			  struct flashemu_error *error);

/* Returns 1 if the block is bad, 0 if not, or a status. */
int device_is_bad(struct device *device, uint32_t block, struct flashemu_error *error);

/* Reads data without ECC, if the driver allows that. */
int device_read_raw(struct device *device, uint64_t address, void *data, size_t length,
		    struct flashemu_error *error);
int device_read_oob(struct device *device, uint64_t address, void *oob,
		    struct flashemu_error *error);
/*
 * Reads one page through the device's ECC. Returns 1 if it is uncorrectable, 0 if not, or a status.
 */
int device_read_page(struct device *device, uint64_t address, void *data,
		     struct flashemu_error *error);

#endif
