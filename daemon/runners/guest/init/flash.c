/* Registers the chips that the host describes, and removes them cleanly after the command. */
#include "frontends/bridge/module/host.h"
#include "frontends/bridge/module/protocol.h"
#include "runners/guest/init/init.h"
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/dm-ioctl.h>
#include <linux/loop.h>
#include <mtd/ubi-user.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MAX_DRIVERS	 4
#define DESCRIPTION_ROOM (256 << 10)
#define DETACH_TRIES	 50

/* A driver's devices last for as long as its node is open. */
static struct driver {
	char module[sizeof(((struct host_device *)0)->module)];
	int fd;
} drivers[MAX_DRIVERS];
static size_t driver_count;

void flash_load_modules(void)
{
	/* UBIFS does not load its compressors by itself. */
	static const char *const modules[] = { BRIDGE_NAME, "mtdblock", "zstd",
					       "lzo",	    "deflate",	"ubifs",
					       "jffs2",	    "squashfs", "flashemu_spi" };
	static bool loaded;

	for (size_t i = 0; i < ARRAY_SIZE(modules) && !loaded; i++)
		module_load(modules[i]);
	loaded = true;
}

void flash_replace_ubi(const struct wire_message *message)
{
	syscall(SYS_delete_module, "ubifs", O_NONBLOCK);
	syscall(SYS_delete_module, "ubi", O_NONBLOCK);
	module_load("mtd");
	must((int)syscall(SYS_init_module, message->data, message->header.length, ""),
	     "load UBI with fastmap");
	module_load("ubifs");
}

static int tell_host(unsigned long command, const void *argument)
{
	const int host = must(open("/dev/" HOST_NAME, O_RDWR | O_CLOEXEC), "reach the host");
	const int result = ioctl(host, command, argument);

	close(host);
	return result;
}

void flash_watch_caller(void)
{
	must(tell_host(HOST_WATCH, NULL), "watch the command");
}

void flash_end_script(void)
{
	if (driver_count)
		tell_host(HOST_CALL, &(struct host_user_call){ .service = HOST_NOTHING });
}

static int open_driver(const char *module)
{
	struct driver *driver = drivers;
	char node[64];

	for (; driver < drivers + driver_count; driver++)
		if (strcmp(driver->module, module) == 0)
			return driver->fd;
	module_load(module);
	snprintf(node, sizeof(node), "/dev/%s", module);
	snprintf(driver->module, sizeof(driver->module), "%s", module);
	driver->fd = open(node, O_RDWR | O_CLOEXEC);
	if (driver->fd < 0 ||
	    (strcmp(module, BRIDGE_NAME) == 0 && ioctl(driver->fd, BRIDGE_USE_HOST)))
		die("use %s", node);
	driver_count++;
	return driver->fd;
}

static void add_to_bridge(int bridge, struct bridge_description *description)
{
	const struct bridge_range *ranges = (struct bridge_range *)(description + 1);

	description->ecc_ranges = (uintptr_t)ranges;
	description->free_ranges = (uintptr_t)(ranges + description->ecc_count);
	if (ioctl(bridge, BRIDGE_ADD, description) < 0)
		die("register the MTD device '%s'", description->partition.name);
}

void flash_register(void)
{
	const int host = must(open("/dev/" HOST_NAME, O_RDWR | O_CLOEXEC), "reach the chips");
	struct host_device *device = malloc(DESCRIPTION_ROOM);
	const struct host_user_call call = { (uintptr_t)device, HOST_DESCRIBE, sizeof(uint32_t),
					     DESCRIPTION_ROOM, 0 };

	if (!device)
		die("describe the chips");
	flash_watch_caller();
	for (uint32_t index = 0;; index++) {
		memcpy(device, &index, sizeof(index));

		const int length = must(ioctl(host, HOST_CALL, &call), "describe the chips");
		if (!length)
			break;

		const int driver = open_driver(device->module);
		if (strcmp(device->module, BRIDGE_NAME) == 0)
			add_to_bridge(driver, (struct bridge_description *)device->description);
		else if (write(driver, device->description, (size_t)length - sizeof(*device)) < 0)
			die("give chip '%s' to the kernel's driver",
			    (const char *)device->description);
	}
	free(device);
	close(host);
}

/* For each node whose name is `prefix` and a number, calls ioctl() on `target` and that number. */
static void tell_each(const char *prefix, const char *target, unsigned long command)
{
	char path[64];
	glob_t nodes;

	snprintf(path, sizeof(path), "%s[0-9]*", prefix);
	if (glob(path, 0, NULL, &nodes))
		return;
	for (size_t i = 0; i < nodes.gl_pathc; i++) {
		snprintf(path, sizeof(path), "%s%s", target, nodes.gl_pathv[i] + strlen(prefix));

		const int fd = open(path, O_RDONLY | O_CLOEXEC);

		if (fd >= 0) {
			ioctl(fd, command, 0);
			close(fd);
		}
	}
	globfree(&nodes);
}

/* A mapped device keeps the one below it open, and mtdblock writes its last block only at close. */
static void remove_mapped_devices(void)
{
	struct dm_ioctl request = { .version = { DM_VERSION_MAJOR }, .data_size = sizeof(request) };
	glob_t nodes;

	/* Opening the control node would load the module for nothing. */
	if (glob("/dev/dm-[0-9]*", 0, NULL, &nodes))
		return;
	globfree(&nodes);

	const int control = open("/dev/mapper/control", O_RDWR | O_CLOEXEC);
	if (control >= 0) {
		ioctl(control, DM_REMOVE_ALL, &request);
		close(control);
	}
}

/* Detaches every UBI device. Returns false if one is still busy. */
static bool detach_ubi(void)
{
	const int control = open("/dev/ubi_ctrl", O_RDONLY | O_CLOEXEC);
	bool done = true;

	for (int32_t number = 0; number < 32 && control >= 0; number++)
		if (ioctl(control, UBI_IOCDET, &number) && errno == EBUSY)
			done = false;
	if (control >= 0)
		close(control);
	return done;
}

/* The leader's exit has unmounted everything, except what a loop device still holds. */
void flash_remove(void)
{
	for (int tries = 0; tries < DETACH_TRIES; tries++) {
		/* A loop device that is still in use is detached when its last user closes it. */
		tell_each("/dev/loop", "/dev/loop", LOOP_CLR_FD);
		remove_mapped_devices();
		/* Opening any other volume could make UBI read all of it, as if the command had. */
		tell_each("/sys/block/ubiblock", "/dev/ubi", UBI_IOCVOLRMBLK);
		if (detach_ubi())
			break;
		sync();
		usleep(10000);
	}
	while (driver_count)
		close(drivers[--driver_count].fd);
}
