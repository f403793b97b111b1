#include "runners/guest/linux/initramfs.h"
#include "os/program.h"
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

#define MAX_MODULE_SIZE (128 << 20)
#define VERMAGIC	"vermagic="

static int check_release(const struct prepared_guest *guest, const char *module, int fd,
			 struct flashemu_error *error)
{
	const off_t size = lseek(fd, 0, SEEK_END);
	const struct path release = parts_release(guest);
	char found[128] = "";

	if (size > MAX_MODULE_SIZE)
		return fe_invalid(error, "%s is larger than %d MiB; strip it", module,
				  MAX_MODULE_SIZE >> 20);

	char *image = mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (image == MAP_FAILED)
		return host_fail(error, "cannot read %s", module);

	const char *magic = memmem(image, (size_t)size, VERMAGIC, strlen(VERMAGIC));
	if (magic)
		snprintf(found, sizeof(found), "%.*s",
			 (int)(image + size - magic) - (int)strlen(VERMAGIC),
			 magic + strlen(VERMAGIC));
	munmap(image, (size_t)size);
	found[strcspn(found, " ")] = '\0';

	if (!magic)
		return fe_invalid(error, "%s is not a kernel module", module);
	if (strcmp(found, release.text) != 0)
		return fe_invalid(error, "%s was built for Linux %s, but the guest runs %s", module,
				  found, release.text);
	return 0;
}

int initramfs_check_modules(const struct prepared_guest *guest, const char *const *modules,
			    struct flashemu_error *error)
{
	int status = 0;

	for (; *modules && !status; modules++) {
		int fd = open(*modules, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

		if (fd < 0)
			return fe_invalid(error, "cannot read the module %s: %s", *modules,
					  strerror(errno));
		status = guest_arch_of_file(fd, path_of("the module %s", *modules).text, error)
				 ? check_release(guest, *modules, fd, error)
				 : FLASHEMU_ERR_INVALID;
		close_fd(&fd);
	}
	return status;
}

static bool pad(int archive)
{
	const size_t count = (size_t)-lseek(archive, 0, SEEK_CUR) % 4;

	return write(archive, "\0\0\0", count) >= 0;
}

/* In cpio's "newc" format, with one link and every other field 0. */
static bool add_header(int archive, const char *name, mode_t mode, off_t size)
{
	return dprintf(archive, "070701%08x%08x%016x%08x%08x%08x%032x%08zx%08x%s%c", 0, mode, 0, 1,
		       0, (unsigned int)size, 0, strlen(name) + 1, 0, name, '\0') > 0 &&
	       pad(archive);
}

static bool add_file(int archive, const char *name, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct stat info;
	const bool added = fd >= 0 && fstat(fd, &info) == 0 &&
			   add_header(archive, name, S_IFREG | 0755, info.st_size) &&
			   sendfile(archive, fd, NULL, (size_t)info.st_size) == info.st_size &&
			   pad(archive);

	close_fd(&fd);
	return added;
}

static bool add_modules_of(int archive, const char *part)
{
	DIR *folder = opendir(part);
	bool added = folder;

	for (const struct dirent *entry; added && (entry = readdir(folder));) {
		const char *suffix = strrchr(entry->d_name, '.');

		if (suffix && strcmp(suffix, ".ko") == 0)
			added = add_file(archive, path_of("modules/%s", entry->d_name).text,
					 path_of("%s/%s", part, entry->d_name).text);
	}
	if (folder)
		closedir(folder);
	return added;
}

/* Each of the user's modules gets a numbered folder, which keeps its name and the load order. */
static bool add_all(int archive, const struct prepared_guest *guest, const char *const *modules)
{
	bool added =
		add_file(archive, "init", path_of("%s/init", guest->parts[PART_BASE].text).text) &&
		add_header(archive, "modules", S_IFDIR | 0755, 0) &&
		add_header(archive, "user", S_IFDIR | 0755, 0);

	for (size_t part = PART_BASE; part < PART_COUNT && added; part++)
		added = !guest->parts[part].text[0] ||
			add_modules_of(archive, guest->parts[part].text);
	for (size_t i = 0; modules[i] && added; i++)
		added = add_header(archive, path_of("user/%02zu", i).text, S_IFDIR | 0755, 0) &&
			add_file(archive, path_of("user/%02zu/%s", i, basename(modules[i])).text,
				 modules[i]);
	return added && add_header(archive, "TRAILER!!!", 0, 0);
}

int initramfs_pack(const struct prepared_guest *guest, const char *const *modules,
		   struct flashemu_error *error)
{
	int archive = memory_file("initramfs", error);

	if (archive < 0 || add_all(archive, guest, modules))
		return archive;
	close_fd(&archive);
	return host_fail(error, "cannot pack the guest's initramfs from %s", guest->folder.text);
}
