/* The ioctls that carry buffers: the four OOB calls, MEMREAD and MEMWRITE. */
#include "mtd/ioctl.h"

#include <stdlib.h>

#define MAX_OOB_CALL 4096

/* One of the four OOB calls. */
struct oob_call {
	struct fe_mtd_io io;
	uint64_t page_start;
	uint64_t address;	/* of the caller's bytes */
	uint64_t count_address; /* where the count of bytes done goes */
};

static int parse_oob_call(const struct fe_ioctl *call, struct oob_call *oob)
{
	const struct fe_mtd_info *info = &call->mtd->info;
	const bool wide = call->command == MEMREADOOB64 || call->command == MEMWRITEOOB64;
	const uint64_t start = wide ? call->oob64.start : call->oob.start;
	const uint32_t length = wide ? call->oob64.length : call->oob.length;
	const uint32_t column = (uint32_t)(start % info->writesize);
	size_t count_field = wide ? offsetof(struct mtd_oob_buf64, length)
				  : offsetof(struct mtd_oob_buf, length);

	/* Linux returns MEMREADOOB's count in `start`, by an old mistake that programs rely on. */
	if (call->command == MEMREADOOB)
		count_field = offsetof(struct mtd_oob_buf, start);

	*oob = (struct oob_call){
		.io = { .mode = fe_mtd_file_io_mode(call->file),
			.oob_length = length,
			.oob_offset = column },
		.page_start = start - column,
		.address = wide ? call->oob64.usr_ptr : (uintptr_t)call->oob.ptr,
		.count_address = call->argument + count_field,
	};
	/* A column past the OOB is refused later, once the count has been set to 0. */
	if (length > MAX_OOB_CALL ||
	    (column && column <= info->oobsize && length > info->oobsize - column))
		return -EINVAL;
	return fe_will_copy_out(call, oob->count_address, sizeof(uint32_t));
}

static int report_count(const struct fe_ioctl *call, const struct oob_call *oob)
{
	const uint32_t count = (uint32_t)oob->io.oob_done;

	return fe_copy_out(call, oob->count_address, &count, sizeof(count));
}

int fe_ioctl_read_oob(struct fe_ioctl *call)
{
	uint8_t bytes[MAX_OOB_CALL];
	struct oob_call oob;
	int fault = parse_oob_call(call, &oob);

	if (!fault)
		fault = fe_will_copy_out(call, oob.address, oob.io.oob_length);
	if (fault)
		return fault;
	oob.io.oob_buffer = bytes;

	const int result = fe_mtd_read_oob(call->mtd, oob.page_start, &oob.io);

	fault = report_count(call, &oob);
	if (!fault)
		fault = fe_copy_out(call, oob.address, bytes, oob.io.oob_done);
	if (fault)
		return fault;
	return fe_mtd_read_delivered(result) ? 0 : result;
}

int fe_ioctl_write_oob(struct fe_ioctl *call)
{
	uint8_t bytes[MAX_OOB_CALL];
	struct oob_call oob;
	int fault = parse_oob_call(call, &oob);

	if (!fault && !fe_mtd_is_nand(call->mtd))
		return -EOPNOTSUPP;
	if (!fault)
		fault = fe_copy_in(call, bytes, oob.address, oob.io.oob_length);
	if (fault)
		return fault;
	oob.io.oob_data = bytes;

	const int result = fe_mtd_write_oob(call->mtd, oob.page_start, &oob.io);

	fault = report_count(call, &oob);
	return fault ? fault : result;
}

/* What is left of a MEMREAD or MEMWRITE, which goes in chunks of at most an eraseblock. */
struct request {
	unsigned int mode;
	uint64_t start, length, oob_length;
	uint64_t data_address, oob_address;
	uint8_t *data, *oob; /* the chunk's buffers, or NULL */
};

/* The members that struct mtd_read_req and struct mtd_write_req share. */
#define REQUEST_FROM(user)                                                                         \
	((struct request){ .mode = (user).mode,                                                    \
			   .start = (user).start,                                                  \
			   .length = (user).usr_data ? (uint32_t)(user).len : 0,                   \
			   .oob_length = (user).usr_oob ? (uint32_t)(user).ooblen : 0,             \
			   .data_address = (user).usr_data,                                        \
			   .oob_address = (user).usr_oob })

static int prepare(struct fe_mtd *mtd, struct request *request)
{
	struct fe_mtd_table *table = mtd->flash->table;
	const size_t data_size = (size_t)FE_MIN(request->length, mtd->info.erasesize);
	const size_t oob_size = (size_t)FE_MIN(request->oob_length, mtd->info.erasesize);

	if (request->start > mtd->info.size || request->length > mtd->info.size - request->start)
		return -EINVAL;
	if (data_size + oob_size > table->bounce_size) {
		uint8_t *bounce = realloc(table->bounce, data_size + oob_size);

		if (!bounce)
			return -ENOMEM;
		table->bounce = bounce;
		table->bounce_size = data_size + oob_size;
	}
	request->data = data_size ? table->bounce : NULL;
	request->oob = oob_size ? table->bounce + data_size : NULL;
	return 0;
}

static bool has_more(const struct request *request)
{
	return request->length || (!request->data_address && request->oob_length);
}

static struct fe_mtd_io next_chunk(const struct fe_mtd *mtd, const struct request *request)
{
	struct fe_mtd_io io = {
		.mode = request->mode,
		.length = (size_t)FE_MIN(request->length, mtd->info.erasesize),
		.oob_length = (size_t)FE_MIN(request->oob_length, mtd->info.erasesize),
		.buffer = request->data,
		.oob_buffer = request->oob,
	};

	/* A full chunk ends at a page boundary, so that no page is handled twice. */
	if (io.length == mtd->info.erasesize)
		io.length -= (size_t)(request->start % mtd->info.writesize);
	return io;
}

static void advance(struct request *request, size_t length, size_t oob_length)
{
	request->start += length;
	request->length -= length;
	request->data_address += length;
	request->oob_length -= oob_length;
	request->oob_address += oob_length;
}

static int read_chunks(struct fe_ioctl *call, struct request *request)
{
	struct mtd_read_req_ecc_stats *stats = &call->read.ecc_stats;
	int result = 0;

	while (has_more(request)) {
		struct fe_mtd_io io = next_chunk(call->mtd, request);

		result = fe_mtd_read_oob(call->mtd, request->start, &io);
		stats->uncorrectable_errors += io.ecc.failed;
		stats->corrected_bitflips += io.ecc.corrected;
		stats->max_bitflips = FE_MAX(stats->max_bitflips, io.ecc.max_bitflips);
		if (!fe_mtd_read_delivered(result))
			return result;

		int fault = fe_copy_out(call, request->data_address, io.buffer, io.done);

		if (!fault)
			fault = fe_copy_out(call, request->oob_address, io.oob_buffer, io.oob_done);
		if (fault)
			return fault;
		advance(request, io.done, io.oob_done);
	}
	if (stats->uncorrectable_errors)
		return -EBADMSG;
	/* Unlike any other read, this one reports flips below the threshold too. */
	return stats->corrected_bitflips ? -EUCLEAN : result;
}

int fe_ioctl_read(struct fe_ioctl *call)
{
	if (!fe_mtd_is_nand(call->mtd))
		return -EOPNOTSUPP;

	struct request request = REQUEST_FROM(call->read);
	int result = prepare(call->mtd, &request);
	int fault = fe_will_copy_out(call, call->argument, sizeof(call->read));

	if (!fault && !result)
		fault = fe_will_copy_out(call, request.data_address, (size_t)request.length);
	if (!fault && !result)
		fault = fe_will_copy_out(call, request.oob_address, (size_t)request.oob_length);
	if (fault)
		return fault;

	call->read.ecc_stats = (struct mtd_read_req_ecc_stats){ 0 };
	if (!result)
		result = read_chunks(call, &request);
	call->read.len -= request.length;
	call->read.ooblen -= request.oob_length;
	fault = fe_copy_out(call, call->argument, &call->read, sizeof(call->read));
	return fault ? fault : result;
}

/* Without `for_real`, only fetches each chunk from the caller. */
static int write_chunks(struct fe_ioctl *call, struct request request, bool for_real)
{
	const uint32_t page_size = call->mtd->info.writesize;
	int result = 0;

	while (!result && has_more(&request)) {
		struct fe_mtd_io io = next_chunk(call->mtd, &request);
		const size_t pages =
			DIV_ROUND_UP((size_t)(request.start % page_size) + io.length, page_size);

		/* A chunk takes only its own pages' OOB; the rest is for the next. */
		if (io.length)
			io.oob_length = FE_MIN(io.oob_length,
					       pages * fe_mtd_oob_per_page(call->mtd, io.mode));
		result = fe_copy_in(call, request.data, request.data_address, io.length);
		if (!result)
			result = fe_copy_in(call, request.oob, request.oob_address, io.oob_length);
		if (!result && for_real)
			result = fe_mtd_write_oob(call->mtd, request.start, &io);
		advance(&request, io.length, io.oob_length);
	}
	return result;
}

int fe_ioctl_write(struct fe_ioctl *call)
{
	if (!fe_mtd_is_nand(call->mtd))
		return -EOPNOTSUPP;

	struct request request = REQUEST_FROM(call->write);
	const uint32_t chunk = call->mtd->info.erasesize;
	int result = prepare(call->mtd, &request);

	/* A way in may refuse a copy in order to call again, so try them all before any change. */
	if (!result && (request.length >= chunk || request.oob_length > chunk))
		result = write_chunks(call, request, false);
	return result && result != -EFAULT ? result : write_chunks(call, request, true);
}
