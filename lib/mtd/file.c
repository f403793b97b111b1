/* open(), read() and write() on the character device. */
#include "mtd/device.h"

#include <fcntl.h>
#include <stdlib.h>

int fe_mtd_open(struct fe_mtd *mtd, bool read_only_node, int flags, struct fe_mtd_file **file)
{
	const int access = flags & O_ACCMODE;
	const bool writable = access == O_WRONLY || access == O_RDWR;

	if (writable && (read_only_node || !(mtd->info.flags & MTD_WRITEABLE)))
		return -EACCES;
	*file = malloc(sizeof(**file));
	if (!*file)
		return -ENOMEM;
	**file = (struct fe_mtd_file){
		.mtd = mtd,
		.readable = access == O_RDONLY || access == O_RDWR,
		.writable = writable,
		.mode = MTD_FILE_MODE_NORMAL,
	};
	mtd->open_files++;
	return 0;
}

void fe_mtd_close(struct fe_mtd_file *file)
{
	if (!file)
		return;
	file->mtd->open_files--;
	fe_mtd_reap(file->mtd);
	free(file);
}

struct fe_mtd *fe_mtd_of(const struct fe_mtd_file *file)
{
	return file->mtd;
}

bool fe_mtd_file_take_rewind(struct fe_mtd_file *file)
{
	const bool rewind = file->rewind;

	file->rewind = false;
	return rewind;
}

ssize_t fe_mtd_file_read(struct fe_mtd_file *file, uint64_t offset, void *buffer, size_t length)
{
	struct fe_mtd *mtd = file->mtd;

	if (!file->readable)
		return -EBADF;
	if (offset >= mtd->info.size || !length)
		return 0;
	length = (size_t)FE_MIN(length, mtd->info.size - offset);
	if (fe_mtd_file_in_otp(file))
		return fe_mtd_otp_read(mtd, (int)file->mode, offset, buffer, length);

	struct fe_mtd_io io = { .mode = fe_mtd_file_io_mode(file),
				.length = length,
				.buffer = buffer };
	const int result = fe_mtd_read_oob(mtd, offset, &io);

	/* A program learns of flips and of lost data from ECCGETSTATS alone. */
	return fe_mtd_read_delivered(result) ? (ssize_t)io.done : result;
}

ssize_t fe_mtd_file_write(struct fe_mtd_file *file, uint64_t offset, const void *data,
			  size_t length)
{
	struct fe_mtd *mtd = file->mtd;

	if (!file->writable)
		return -EBADF;
	if (offset >= mtd->info.size)
		return -ENOSPC;
	if (!length)
		return 0;
	length = (size_t)FE_MIN(length, mtd->info.size - offset);
	if (file->mode == MTD_FILE_MODE_OTP_FACTORY)
		return -EROFS;
	if (file->mode == MTD_FILE_MODE_OTP_USER)
		return fe_mtd_otp_write(mtd, offset, data, length);

	struct fe_mtd_io io = { .mode = fe_mtd_file_io_mode(file), .length = length, .data = data };
	const int result = fe_mtd_write_oob(mtd, offset, &io);

	return result ? result : (ssize_t)io.done;
}
