/* The listings of /dev and /sys/class, which gain the emulated devices and lose the real ones. */
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <dirent.h>
#include <stdio.h>
#include <string.h>

#define LISTING_SIZE 32768
/* Room kept for the host's entries, since only those advance the folder's position. */
#define HOST_ROOM (2 * sizeof(struct dirent64))

struct listing {
	const char *folder;
	size_t size, used;
	_Alignas(struct dirent64) char bytes[LISTING_SIZE];
};

static void add_entry(struct listing *listing, const char *name, uint64_t inode, unsigned char type)
{
	const size_t name_at = offsetof(struct dirent64, d_name);
	const size_t length = DIV_ROUND_UP(name_at + strlen(name) + 1, 8) * 8;
	struct dirent64 entry = { .d_ino = inode, .d_reclen = (uint16_t)length, .d_type = type };

	if (listing->used + length + HOST_ROOM > listing->size)
		return;
	snprintf(entry.d_name, sizeof(entry.d_name), "%s", name);
	memcpy(listing->bytes + listing->used, &entry, length);
	listing->used += length;
}

static void add_if_device(const struct mailbox_entry *entry, void *listing)
{
	const struct node node = node_from_inode(entry->inode);

	if (node_device(node) || node.kind == NODE_UDEV)
		add_entry(listing, entry->name, entry->inode | SHOWN_INODE,
			  (unsigned char)IFTODT(node_shown_mode(node, entry->mode)));
}

static void add_devices(struct call *call, struct listing *listing)
{
	tree_list(call, "", add_if_device, listing);
}

static void add_class(struct call *call, struct listing *listing)
{
	(void)call;
	add_entry(listing, "mtd", node_inode((struct node){ .kind = NODE_SYS }) | SHOWN_INODE,
		  DT_DIR);
}

/* Reads on until there is something to show or the folder ends. Leaves out the real devices. */
static int add_host_entries(struct listing *listing, int fd)
{
	ssize_t length;

	do {
		char *next = listing->bytes + listing->used;

		length = getdents64(fd, next, listing->size - listing->used);
		for (const char *end = next + FE_MAX(length, 0); next < end;) {
			const struct dirent64 *entry = (void *)next;
			const size_t size = entry->d_reclen;
			char path[NAME_MAX + 32];

			snprintf(path, sizeof(path), "%s/%s", listing->folder, entry->d_name);
			if (!path_is_taken(path)) {
				memmove(listing->bytes + listing->used, next, size);
				listing->used += size;
			}
			next += size;
		}
	} while (length > 0 && !listing->used);
	return length < 0 ? -errno : 0;
}

/*
 * Moving the position of the caller's open file would need pidfd_getfd(), which containers refuse.
 * So the supervisor opens the folder again, and replaces the caller's descriptor with the new one.
 */
static long list_folder(struct call *call, const char *folder,
			void (*add_emulated)(struct call *call, struct listing *listing))
{
	struct listing listing = { folder,
				   .size = FE_MIN((uint32_t)call_argument(call, 3), LISTING_SIZE) };
	int64_t position;
	int flags;

	if (!call_fd_state(call, &position, &flags) || flags & O_PATH)
		return TRAP_CONTINUE;

	int fd = process_reopen_fd(call->thread, call_fd(call), O_RDONLY | O_DIRECTORY);
	if (fd < 0)
		return TRAP_CONTINUE;
	if (position)
		lseek(fd, position, SEEK_SET);
	else
		add_emulated(call, &listing);

	int result = add_host_entries(&listing, fd);
	if (!result)
		result = call_write(call, call_argument(call, 2), listing.bytes, listing.used);
	if (!result)
		result = call_replace_fd(call, fd, flags);
	call->committed = !result;
	close_fd(&fd);
	return result ? result : (long)listing.used;
}

long trap_getdents(struct call *call)
{
	char link[64], folder[sizeof("/sys/class")];

	snprintf(link, sizeof(link), "/proc/%d/fd/%d", call->thread, call_fd(call));
	if (!process_read_link(call->thread, link, folder, sizeof(folder)))
		return TRAP_CONTINUE;
	if (strcmp(folder, "/dev") == 0)
		return list_folder(call, folder, add_devices);
	if (strcmp(folder, "/sys/class") == 0)
		return list_folder(call, folder, add_class);
	return TRAP_CONTINUE;
}
